//! Sound files, and MIDI notes and sequences.

use serde_json::{Value as Json, json};

use crate::gui::call::Call;
use crate::gui::midi::{self, Note, Sequencer, Track};
use crate::gui::model::Desktop;
use crate::lisp::{Result, Value};

/// The longest note that a MIDI file can hold.
const MAX_TICKS: i32 = (1 << 28) - 1;

family! {
    edits {
        "play-sound" => play_sound,
        "midi-close" => midi_close,
        "play-note" => play_note,
        "play-sequence" => play_sequence,
        "stop-sequence" => |_, desktop| command(desktop, json!({"do": "stop-sequence"})),
        "mute-track" => mute_track,
        "channel-bend" => channel_bend,
        "channel-reverb" => channel_reverb,
    }
    others {
        "midi-init" => midi_init,
        "midi-bpm" => midi_bpm,
        "midi-patch" => midi_patch,
        "get-instruments" => get_instruments,
        "add-track" => add_track,
        "save-sequence" => save_sequence,
    }
}

fn command(desktop: &mut Desktop, command: Json) -> Result<()> {
    desktop.command(command);
    Ok(())
}

fn sequencer<'c>(call: &'c mut Call) -> &'c mut Sequencer {
    call.lisp.resource()
}

fn channel(call: &mut Call) -> Result<u8> {
    Ok(call.int_in("a channel", 0, 15)? as u8)
}

fn play_sound(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let name = call.bytes()?;
    let url = desktop.publish(call.existing_file(&name)?);
    command(desktop, json!({"do": "play-sound", "url": url}))
}

/// The page has its own instruments, so a soundbank is not read.
fn midi_init(call: &mut Call) -> Result<()> {
    call.maybe(Call::bytes)?;
    *sequencer(call) = Sequencer::default();
    Ok(())
}

fn midi_close(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    *sequencer(call) = Sequencer::default();
    command(desktop, json!({"do": "stop-sequence"}))
}

fn midi_bpm(call: &mut Call) -> Result<()> {
    let bpm = call.maybe(|call| call.int_in("a tempo", 1, 100_000))?.unwrap_or(120);
    let resolution = call.maybe(|call| call.int_in("a resolution", 1, 32767))?;
    let sequencer = sequencer(call);
    sequencer.bpm = bpm.into();
    sequencer.resolution = resolution.map_or(sequencer.resolution, |ticks| ticks as u16);
    Ok(())
}

fn midi_patch(call: &mut Call) -> Result<()> {
    let program = if call.is_at_number() {
        call.int_in("an instrument", 0, 127)? as u8
    } else {
        let name = call.text()?;
        midi::program_named(&name)
            .ok_or_else(|| call.fail(format!("there is no instrument {name}")))?
    };
    let channel = call.maybe(channel)?.unwrap_or(0);
    sequencer(call).programs[usize::from(channel)] = program;
    Ok(())
}

fn get_instruments(call: &mut Call) -> Result<Value> {
    Ok(call.remember("instruments", Value::list(midi::instruments().map(Value::from))))
}

/// A key, then an optional duration and velocity.
fn unbent_note(call: &mut Call) -> Result<Note> {
    Ok(Note {
        key: call.int_in("a key", 0, 127)? as u8,
        ticks: call.maybe(|call| call.int_in("a duration", 0, MAX_TICKS))?.unwrap_or(16) as u32,
        velocity: call.int_or(64)?.clamp(0, 127) as u8,
        bend: 0,
    })
}

fn bend(call: &mut Call) -> Result<i16> {
    Ok(call.int_or(0)?.clamp(-8192, 8191) as i16)
}

fn play_note(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (note, channel) = (unbent_note(call)?, call.maybe(channel)?.unwrap_or(0));
    let note = Note { bend: bend(call)?, ..note };
    let Sequencer { bpm, resolution, programs, .. } = *sequencer(call);
    let (program, tick) = (programs[usize::from(channel)], 60.0 / bpm / f64::from(resolution));
    let play = json!({"do": "play-note", "note": note, "channel": channel, "program": program, "tick": tick});
    command(desktop, play)
}

fn add_track(call: &mut Call) -> Result<()> {
    let note = |call: &mut Call| {
        call.evaluate_rest()?;
        let note = unbent_note(call)?;
        Ok(Note { bend: bend(call)?, ..note })
    };
    let channel = channel(call)?;
    let notes = call.inside(|call| call.all(|call| call.inside(note)))?;
    sequencer(call).tracks.push(Track { channel, notes });
    Ok(())
}

fn play_sequence(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (start, loops) = (call.maybe(Call::natural)?.unwrap_or(0), call.int_or(0)?);
    let (from, to) = (call.maybe(Call::natural)?.unwrap_or(0), call.int_or(-1)?);
    let sequence = json!(sequencer(call));
    let play = json!({
        "do": "play-sequence", "sequence": sequence,
        "start": start, "loops": loops, "from": from, "to": to,
    });
    command(desktop, play)
}

fn mute_track(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let count = sequencer(call).tracks.len();
    let (track, is_muted) = (call.index("track", count)?, call.flag_or(true));
    command(desktop, json!({"do": "mute-track", "track": track, "muted": is_muted}))
}

fn channel_bend(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (channel, bend) = (channel(call)?, call.int_in("a bend", 0, 16383)? - 8192);
    command(desktop, json!({"do": "channel-bend", "channel": channel, "bend": bend}))
}

fn channel_reverb(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (channel, level) = (channel(call)?, call.int()?.clamp(0, 127));
    command(desktop, json!({"do": "channel-reverb", "channel": channel, "level": level}))
}

fn save_sequence(call: &mut Call) -> Result<()> {
    let name = call.bytes()?;
    let file = sequencer(call).to_file().map_err(|error| call.fail(error))?;
    call.write_file(&name, &file)
}
