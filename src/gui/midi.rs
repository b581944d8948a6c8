//! MIDI instruments and sequences, and writing a sequence as a standard MIDI file.

use midly::{
    Format, Header, MetaMessage, MidiMessage, PitchBend, Smf, Timing, TrackEvent, TrackEventKind,
};
use serde::Serialize;

/// General MIDI's 128 instruments in order, a family to a line.
pub(super) fn instruments() -> impl Iterator<Item = &'static str> {
    include_str!("instruments.txt").lines().flat_map(|family| family.split(", "))
}

/// Soundbanks word names differently, so failing a match, a name that holds or is part of one does.
pub(super) fn program_named(name: &str) -> Option<u8> {
    let letters = |name: &str| name.to_lowercase().replace(|it: char| !it.is_alphanumeric(), "");
    let (wanted, known): (_, Vec<_>) = (letters(name), instruments().map(letters).collect());
    let exact = known.iter().position(|known| *known == wanted);
    let found = exact.or_else(|| known.iter().position(|known| known.contains(&wanted)));
    let found = found.or_else(|| known.iter().position(|known| wanted.contains(known)));
    found.filter(|_| !wanted.is_empty()).map(|program| program as u8)
}

#[derive(Clone, Copy, Serialize)]
pub(super) struct Note {
    pub(super) key: u8,
    pub(super) ticks: u32,
    pub(super) velocity: u8,
    /// From -8192 to 8191, which is two semitones each way.
    pub(super) bend: i16,
}

#[derive(Serialize)]
pub(super) struct Track {
    pub(super) channel: u8,
    pub(super) notes: Vec<Note>,
}

/// What a program has set up since `gs:midi-init`.
#[derive(Serialize)]
pub(super) struct Sequencer {
    pub(super) bpm: f64,
    /// Ticks to the beat.
    pub(super) resolution: u16,
    /// Each channel's instrument.
    pub(super) programs: [u8; 16],
    pub(super) tracks: Vec<Track>,
}

impl Default for Sequencer {
    fn default() -> Self {
        Self { bpm: 120.0, resolution: 16, programs: [0; 16], tracks: Vec::new() }
    }
}

impl Sequencer {
    /// As newLISP-GS documents, the file names no tempo, and so plays at 120 beats a minute.
    pub(super) fn to_file(&self) -> std::io::Result<Vec<u8>> {
        let header = Header::new(Format::Parallel, Timing::Metrical(self.resolution.into()));
        let tracks = self.tracks.iter().map(|track| self.events(track)).collect();
        let mut file = Vec::new();
        Smf { header, tracks }.write_std(&mut file).map(|()| file)
    }

    fn events(&self, track: &Track) -> Vec<TrackEvent<'static>> {
        let event = |ticks: u32, message| TrackEvent {
            delta: ticks.into(),
            kind: TrackEventKind::Midi { channel: track.channel.into(), message },
        };
        let program = self.programs[usize::from(track.channel)].into();
        let mut events = vec![event(0, MidiMessage::ProgramChange { program })];
        let mut bend = 0;
        for note in &track.notes {
            if std::mem::replace(&mut bend, note.bend) != note.bend {
                events.push(event(0, MidiMessage::PitchBend { bend: PitchBend::from_int(bend) }));
            }
            let key = note.key.into();
            events.push(event(0, MidiMessage::NoteOn { key, vel: note.velocity.into() }));
            events.push(event(note.ticks, MidiMessage::NoteOff { key, vel: 0.into() }));
        }
        let end = TrackEventKind::Meta(MetaMessage::EndOfTrack);
        events.push(TrackEvent { delta: 0.into(), kind: end });
        events
    }
}
