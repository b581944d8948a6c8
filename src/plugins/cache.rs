//! The plugin `cache`: copies of values, which the workers of one process share.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use quick_cache::sync::{Cache, GuardResult};
use quick_cache::{OptionsBuilder, Weighter};

use super::stored;
use crate::lisp::{Args, Builtin, Result, Usage, Value};
use crate::web::library::plugin::Plugin;
use crate::web::lifecycle::Current;

pub(super) const PLUGIN: Plugin = Plugin::named("cache")
    .provides(&["Cache:"])
    .native(|lisp| _ = lisp.install_in("Cache", BUILTINS));

static BUILTINS: &[Builtin] = &[
    Builtin::new("delete", delete).outside(),
    Builtin::new("get", get).outside(),
    Builtin::new("remember", remember).outside(),
    Builtin::new("set", set).outside(),
];

const MAX_BYTES: u64 = 64 << 20;
const MAX_ENTRY_BYTES: usize = 8 << 20;
/// What an entry takes beside its texts.
const OVERHEAD: usize = 256;

#[derive(Clone)]
struct Entry {
    text: Arc<str>,
    ends: Option<Instant>,
}

impl Entry {
    fn has_ended(&self) -> bool {
        self.ends.is_some_and(|ends| ends <= Instant::now())
    }
}

#[derive(Clone, Default)]
struct ByLength;

impl Weighter<String, Entry> for ByLength {
    fn weight(&self, key: &String, entry: &Entry) -> u64 {
        (key.len() + entry.text.len() + OVERHEAD) as u64
    }
}

static CACHE: LazyLock<Cache<String, Entry, ByLength>> = LazyLock::new(|| {
    // In one shard, so that a large entry always fits.
    let options = OptionsBuilder::new()
        .shards(1)
        .estimated_items_capacity(10_000)
        .weight_capacity(MAX_BYTES)
        .build();
    Cache::with_options(
        options.expect("the options are whole"),
        ByLength,
        Default::default(),
        Default::default(),
    )
});

/// For new code, or a new test, which may mean something else by the same keys.
pub(crate) fn clear() {
    CACHE.clear();
}

/// The keys that this request is computing.
#[derive(Default)]
struct Computing(Vec<String>);

fn key(call: &mut Usage) -> Result<String> {
    let key = call.any("key")?;
    if key.as_str().is_none() && !key.is_number() && key.as_data_list().is_none() {
        return Err(call.wrong("key", "a string, a number or a list of them", &key));
    }
    // A request that outlasts a reload must not leave its values to the new code.
    let generation =
        call.lisp().resource::<Current>().site.as_ref().map_or(0, |site| site.generation);
    Ok(format!("{} {generation}", stored::to_text(call, "key", &key)?))
}

fn lifetime(_: &crate::lisp::Interp, seconds: &Value) -> Option<Duration> {
    seconds.as_float().filter(|it| *it > 0.0).map(|it| Duration::from_secs_f64(it.min(1e9)))
}

fn entry(call: &mut Usage, key: &str, value: &Value, lifetime: Option<Duration>) -> Result<Entry> {
    let text = stored::to_text(call, "the value", value)?;
    let size = key.len() + text.len();
    if size > MAX_ENTRY_BYTES {
        return Err(call
            .failure(format_args!("the entry has {size} bytes, and may have {MAX_ENTRY_BYTES}")));
    }
    Ok(Entry { text: text.into(), ends: lifetime.map(|it| Instant::now() + it) })
}

fn get(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Cache:get key [otherwise])");
    let (key, otherwise) = (key(&mut call)?, call.args.value()?);
    call.end()?;
    let found = CACHE.get(&key).filter(|entry| !entry.has_ended());
    found.map_or(Ok(otherwise), |entry| stored::from_text(args.lisp, &entry.text))
}

fn set(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Cache:set key value [seconds])");
    let (key, value) = (key(&mut call)?, call.any("value")?);
    let lifetime = call.optional("seconds", "a positive number", lifetime)?;
    call.end()?;
    let entry = entry(&mut call, &key, &value, lifetime)?;
    CACHE.insert(key, entry);
    Ok(value)
}

fn delete(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Cache:delete key)");
    let key = key(&mut call)?;
    call.end()?;
    Ok(CACHE.remove(&key).is_some_and(|(_, entry)| !entry.has_ended()).into())
}

fn remember(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Cache:remember key seconds expression)");
    let (key, lifetime) = (key(&mut call)?, call.get("seconds", "a positive number", lifetime)?);
    let expression = call.args.defer().ok_or_else(|| call.misuse("expression is missing"))?;
    call.end()?;
    if call.lisp().resource::<Computing>().0.contains(&key) {
        return Err(call.failure("the expression asks for that key itself"));
    }
    let mut patience = Duration::ZERO;
    let claim = loop {
        let look = || CACHE.get_value_or_guard(&key, Some(patience));
        match if patience.is_zero() { look() } else { call.lisp().blocking(|_| look()) } {
            GuardResult::Value(entry) if entry.has_ended() => {
                drop(CACHE.remove_if(&key, Entry::has_ended))
            }
            GuardResult::Value(entry) => return stored::from_text(call.lisp(), &entry.text),
            GuardResult::Guard(claim) => break claim,
            GuardResult::Timeout => {}
        }
        patience = call.lisp().next_wait(None)?.unwrap_or_default();
    };
    call.lisp().resource::<Computing>().0.push(key.clone());
    let computed = expression.eval(call.lisp());
    call.lisp().resource::<Computing>().0.pop();
    let value = computed?;
    // It is refused if the key has been set or deleted meanwhile, which is the later word.
    drop(claim.insert(entry(&mut call, &key, &value, Some(lifetime))?));
    Ok(value)
}
