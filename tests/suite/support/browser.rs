//! Headless Chromium, driven over its DevTools protocol with real mouse and key events.

use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use base64::prelude::*;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::{Pid, geteuid};
use serde_json::{Value, json};
use tempfile::TempDir;
use tungstenite::{Message, WebSocket};

/// How long any one wait may take. It is generous, since only a failing test uses it up.
pub(crate) const PATIENCE: Duration = Duration::from_secs(40);

const FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-port=0",
];

/// Calls `attempt` until it gives something, or gives `None` once patience runs out.
pub(crate) fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let result = attempt();
        if result.is_some() || Instant::now() > deadline {
            return result;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Chromium's processes, which end with this value.
struct Process {
    child: Child,
    profile: TempDir,
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = killpg(Pid::from_raw(self.child.id() as i32), Signal::SIGKILL);
        _ = self.child.wait();
    }
}

/// A browser of its own with one tab.
pub(crate) struct Browser {
    socket: WebSocket<TcpStream>,
    last_call: u64,
    target: Value,
    session: Option<Value>,
    /// What the page has thrown and not caught.
    pub(crate) exceptions: Vec<String>,
    _process: Process,
}

impl Browser {
    /// Starts Chromium with a blank tab of 1100 by 800 pixels.
    pub(crate) fn start() -> Self {
        let profile = tempfile::tempdir().unwrap();
        let child = Command::new("chromium")
            .args(FLAGS)
            .args(geteuid().is_root().then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .arg("about:blank")
            .env("TMPDIR", profile.path())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()
            .expect("chromium is on PATH");
        let process = Process { child, profile };
        let (port, path) = eventually(|| {
            let file = process.profile.path().join("DevToolsActivePort");
            let text = std::fs::read_to_string(file).ok()?;
            text.split_once('\n').map(|(port, path)| (port.to_owned(), path.trim().to_owned()))
        })
        .expect("Chromium starts");
        let stream = TcpStream::connect(format!("127.0.0.1:{port}")).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        let (socket, _) =
            tungstenite::client(format!("ws://127.0.0.1:{port}{path}"), stream).unwrap();
        let mut browser = Self {
            socket,
            last_call: 0,
            target: Value::Null,
            session: None,
            exceptions: Vec::new(),
            _process: process,
        };
        browser.new_tab();
        browser
    }

    /// Opens a blank tab, and drives that from now on.
    pub(crate) fn new_tab(&mut self) {
        self.session = None;
        let created = self.call("Target.createTarget", json!({"url": "about:blank"}));
        self.target = created["targetId"].clone();
        let attach = json!({"targetId": self.target, "flatten": true});
        self.session = Some(self.call("Target.attachToTarget", attach)["sessionId"].clone());
        self.call("Runtime.enable", json!({}));
        self.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        self.set_size(1100, 800);
    }

    pub(crate) fn close_tab(&mut self) {
        self.session = None;
        self.call("Target.closeTarget", json!({"targetId": self.target}));
    }

    /// Any DevTools command.
    #[track_caller]
    pub(crate) fn call(&mut self, method: &str, params: Value) -> Value {
        match self.try_call(method, params) {
            Ok(result) => result,
            Err(error) => panic!("{method}: {error}"),
        }
    }

    fn try_call(&mut self, method: &str, params: Value) -> Result<Value, String> {
        self.last_call += 1;
        let mut request = json!({"id": self.last_call, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        self.socket.send(Message::text(request.to_string())).unwrap();
        loop {
            let Message::Text(text) = self.socket.read().expect("Chromium answers") else {
                continue;
            };
            let mut reply: Value = serde_json::from_str(&text).unwrap();
            if reply["method"] == "Runtime.exceptionThrown" {
                self.exceptions.push(reply["params"]["exceptionDetails"].to_string());
            } else if reply["id"] == self.last_call {
                return match reply.get("error") {
                    Some(error) => Err(error.to_string()),
                    None => Ok(reply["result"].take()),
                };
            }
        }
    }

    /// Goes to `url`, and waits until it has loaded.
    #[track_caller]
    pub(crate) fn open(&mut self, url: &str) {
        self.navigate("Page.navigate", json!({"url": url}));
    }

    #[track_caller]
    pub(crate) fn reload(&mut self) {
        self.navigate("Page.reload", json!({}));
    }

    #[track_caller]
    fn navigate(&mut self, method: &str, params: Value) {
        self.eval("window.leftByTest = true");
        self.call(method, params);
        self.wait_for("!window.leftByTest && document.readyState === 'complete'");
    }

    fn try_eval(&mut self, script: &str) -> Result<Value, String> {
        let params = json!({"expression": script, "returnByValue": true, "awaitPromise": true});
        let mut reply = self.try_call("Runtime.evaluate", params)?;
        match reply.get("exceptionDetails") {
            Some(details) => Err(details["exception"]["description"].to_string()),
            None => Ok(reply["result"]["value"].take()),
        }
    }

    /// The value of a JavaScript expression, after awaiting it.
    #[track_caller]
    pub(crate) fn eval(&mut self, script: &str) -> Value {
        match self.try_eval(script) {
            Ok(value) => value,
            Err(error) => panic!("{script}: {error}"),
        }
    }

    /// Waits until a JavaScript expression is truthy. One that throws is tried again.
    #[track_caller]
    pub(crate) fn wait_for(&mut self, condition: &str) {
        self.wait_until_equal(&format!("Boolean({condition})"), true);
    }

    /// Waits until a JavaScript expression has the value `expected`.
    #[track_caller]
    pub(crate) fn wait_until_equal(&mut self, script: &str, expected: impl Into<Value>) {
        let expected = expected.into();
        let mut last = Ok(Value::Null);
        let held = eventually(|| {
            last = self.try_eval(script);
            (last.as_ref() == Ok(&expected)).then_some(())
        });
        assert!(held.is_some(), "{script} is {last:?}, not {expected}\n{:?}", self.exceptions);
    }

    /// The left, top, width and height of an element, once it shows.
    #[track_caller]
    pub(crate) fn bounds(&mut self, selector: &str) -> [f64; 4] {
        let element = format!("document.querySelector({})", json!(selector));
        self.wait_for(&format!("{element}.getBoundingClientRect().width > 0"));
        let bounds = self.eval(&format!(
            "{element}.scrollIntoView({{block: 'nearest', inline: 'nearest'}});
             (r => [r.x, r.y, r.width, r.height])({element}.getBoundingClientRect())"
        ));
        serde_json::from_value(bounds).unwrap()
    }

    #[track_caller]
    pub(crate) fn centre(&mut self, selector: &str) -> (f64, f64) {
        let [x, y, width, height] = self.bounds(selector);
        (x + width / 2.0, y + height / 2.0)
    }

    /// One mouse event: `kind` is `mouseMoved`, `mousePressed` or `mouseReleased`, and `button` is
    /// `none`, `left`, `middle` or `right`.
    pub(crate) fn mouse(&mut self, kind: &str, (x, y): (f64, f64), button: &str, count: u32) {
        let event = json!({"type": kind, "x": x, "y": y, "button": button, "clickCount": count});
        self.call("Input.dispatchMouseEvent", event);
    }

    /// Clicks `count` times in quick succession.
    pub(crate) fn click_at(&mut self, point: (f64, f64), button: &str, count: u32) {
        self.mouse("mouseMoved", point, "none", 0);
        for click in 1..=count {
            self.mouse("mousePressed", point, button, click);
            self.mouse("mouseReleased", point, button, click);
        }
    }

    #[track_caller]
    pub(crate) fn click(&mut self, selector: &str) {
        let point = self.centre(selector);
        self.click_at(point, "left", 1);
    }

    pub(crate) fn drag(&mut self, from: (f64, f64), to: (f64, f64)) {
        self.mouse("mouseMoved", from, "none", 0);
        self.mouse("mousePressed", from, "left", 1);
        self.mouse("mouseMoved", to, "left", 0);
        self.mouse("mouseReleased", to, "left", 1);
    }

    /// Clicks an element and types into it.
    #[track_caller]
    pub(crate) fn type_into(&mut self, selector: &str, text: &str) {
        self.click(selector);
        self.type_text(text);
    }

    /// Types into whatever has the focus.
    pub(crate) fn type_text(&mut self, text: &str) {
        for character in text.chars() {
            match character {
                '\n' => self.press("Enter"),
                _ => self.key(&character.to_string(), 0),
            }
        }
    }

    /// Presses and releases a key, such as `a`, `Enter`, `ArrowLeft` or `Control+Shift+z`.
    pub(crate) fn press(&mut self, keys: &str) {
        let (held, key) = keys.rsplit_once('+').unwrap_or(("", keys));
        let bits = ["Alt", "Control", "Meta", "Shift"].into_iter().enumerate();
        self.key(key, bits.filter(|(_, name)| held.contains(name)).map(|(bit, _)| 1 << bit).sum());
    }

    fn key(&mut self, key: &str, modifiers: u32) {
        let (code, text) = match key {
            "Backspace" => (8, ""),
            "Tab" => (9, ""),
            "Enter" => (13, "\r"),
            "Escape" => (27, ""),
            "End" => (35, ""),
            "Home" => (36, ""),
            "ArrowLeft" => (37, ""),
            "ArrowUp" => (38, ""),
            "ArrowRight" => (39, ""),
            "ArrowDown" => (40, ""),
            "Delete" => (46, ""),
            "F2" => (113, ""),
            "F10" => (121, ""),
            _ => match key.as_bytes() {
                [byte] if byte.is_ascii_alphanumeric() || *byte == b' ' => {
                    (byte.to_ascii_uppercase(), key)
                }
                _ => (0, key),
            },
        };
        let is_shortcut = modifiers & 7 != 0;
        for (kind, text) in [("keyDown", if is_shortcut { "" } else { text }), ("keyUp", "")] {
            let event = json!({
                "type": kind, "key": key, "text": text,
                "windowsVirtualKeyCode": code, "modifiers": modifiers,
            });
            self.call("Input.dispatchKeyEvent", event);
        }
    }

    /// Sets the size of the page's viewport.
    pub(crate) fn set_size(&mut self, width: u32, height: u32) {
        let metrics =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", metrics);
    }

    /// Saves the viewport as a PNG file.
    pub(crate) fn screenshot(&mut self, file: &Path) {
        let image = self.call("Page.captureScreenshot", json!({"format": "png"}));
        let png = BASE64_STANDARD.decode(image["data"].as_str().unwrap()).unwrap();
        std::fs::write(file, png).unwrap();
    }
}
