//! Sound files, notes, sequences and MIDI files.

use super::{App, Program, id};

#[test]
fn a_sequence_is_saved_as_a_standard_midi_file() {
    let mut program = Program::of(
        r#"(gs:midi-init) (gs:midi-bpm 90 8) (gs:midi-patch "Violin" 1) (setq middle 60)
           (gs:add-track 1 '((middle 4 100) ((+ middle 2) 200 64 8191)))
           (gs:save-sequence "tune.mid") (exit)"#,
    );
    assert_eq!(program.exit_code(), Some(0));
    let header = b"MThd\0\0\0\x06\0\x01\0\x01\0\x08MTrk\0\0\0\x1C";
    let track = b"\0\xC1\x28\0\x91\x3C\x64\x04\x81\x3C\0\0\xE1\x7F\x7F\0\x91\x3E\x40\x81\x48\x81\x3E\0\0\xFF\x2F\0";
    assert_eq!(std::fs::read(program.path("tune.mid")).unwrap(), [&header[..], track].concat());
}

#[test]
#[ignore = "needs Chromium"]
fn notes_sequences_and_files_sound() {
    let mut app = App::of(r#"(gs:button 'B 'gs:no-action "b") (frame-of 'B) (gs:midi-init)"#);
    app.eval(include_str!("record-sound.js"));
    app.run("(gs:play-note 69 8) (gs:play-note 81 8 64 0 4096)");
    app.wait_until_equal("tones.map(tone => [tone.hertz, tone.cents]).join(' ')", "440,0 880,100");
    app.wait_for("tones[1].when - tones[0].when > 0.249");
    app.click(&id("B"));

    app.eval("tones = []");
    app.run("(gs:add-track 0 '((57 2 90) (69 2 90) (81 2 90))) (gs:play-sequence 2 2 2 4)");
    app.wait_until_equal("tones.map(tone => tone.hertz).join()", "440,440,440,880");
    app.wait_until_equal("Math.round((tones[3].when - tones[0].when) * 32)", 6);

    app.run(r#"(gs:midi-init) (gs:midi-patch "Church Organ") (gs:add-track 0 '((60 16 120)))"#);
    app.run("(gs:channel-bend 0 9000) (gs:play-sequence 0 -1)");
    for (expression, sounds) in [
        ("true", true),
        ("(gs:mute-track 0)", false),
        ("(gs:mute-track 0 nil)", true),
        ("(gs:stop-sequence) (gs:midi-close)", false),
    ] {
        app.run(expression);
        app.wait_until_equal("isSounding()", sounds);
    }

    app.eval("{ const connect = ConvolverNode.prototype.connect; window.halls = 0; \
              ConvolverNode.prototype.connect = function (to) { halls++; return connect.call(this, to); }; tones = []; }");
    app.run("(gs:channel-reverb 1 100) (gs:play-note 60 1 64 0)");
    app.wait_until_equal("[tones.length, halls].join()", "1,0");
    app.run("(gs:play-note 60 1 64 1) (gs:play-note 62 1 64 1)");
    app.wait_until_equal("[tones.length, halls].join()", "3,1");

    let words = [0x2E73_6E64_u32, 24, 800, 1, 8000, 1].map(u32::to_be_bytes);
    std::fs::write(app.program.path("a.au"), [words.as_flattened(), &[0x80; 800]].concat())
        .unwrap();
    let header = b"RIFF\x44\x03\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1F\0\0\x40\x1F\0\0\x01\0\x08\0data\x20\x03\0\0";
    std::fs::write(app.program.path("b.wav"), [&header[..], &[64; 800]].concat()).unwrap();
    app.run(r#"(gs:play-sound "a.au") (gs:play-sound "b.wav")"#);
    app.wait_until_equal("clips.toSorted().join()", "-50,98");
}
