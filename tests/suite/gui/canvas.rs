//! Shapes, tags and exporting.

use super::App;

const RED: [u8; 4] = [255, 0, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
const BLANK: [u8; 4] = [0; 4];

fn canvas() -> App {
    App::of("(gs:canvas 'C) (gs:set-size 'C 300 200) (gs:set-paint gs:red) (frame-of 'C)")
}

#[test]
#[ignore = "needs Chromium"]
fn every_shape_covers_its_pixels() {
    let mut app = canvas();
    app.run(r#"(gs:set-stroke 6 "square" "round") (gs:set-font 'C "Sans Serif" 200 "bold")"#);
    app.run(r#"(gs:fill-rect 'S 0 0 10 10) (gs:export "red.png" 10 10)"#);
    for (drawing, inside, outside) in [
        ("draw-line 'S 20 20 80 20", (81, 21), (50, 30)),
        ("draw-rect 'S 20 20 60 40", (80, 40), (50, 40)),
        ("fill-rect 'S 20 20 60 40", (21, 21), (81, 40)),
        ("draw-round-rect 'S 20 20 60 60 40 40", (20, 50), (20, 20)),
        ("fill-round-rect 'S 20 20 60 60 40 40", (50, 50), (21, 21)),
        ("draw-circle 'S 50 50 30", (80, 50), (50, 50)),
        ("fill-circle 'S 50 50 30", (50, 75), (25, 25)),
        ("draw-ellipse 'S 50 50 40 10", (50, 60), (50, 50)),
        ("fill-ellipse 'S 50 50 40 10", (85, 50), (50, 65)),
        ("draw-arc 'S 20 20 60 60 45 90", (50, 20), (50, 80)),
        ("fill-arc 'S 20 20 60 60 0 -90", (60, 60), (60, 40)),
        ("draw-path 'S '(20 20 80 20 80 80)", (80, 50), (50, 50)),
        ("draw-polygon 'S '(20 20 80 20 80 80)", (50, 50), (65, 35)),
        ("fill-polygon 'S '(20 20 80 20 80 80)", (65, 35), (35, 65)),
        (r#"draw-text 'S "I" 100 180"#, (132, 110), (132, 190)),
        (r#"draw-text 'S "I" 100 20 gs:red 90"#, (170, 52), (90, 52)),
        (r#"draw-image 'S "red.png" 30 30"#, (35, 35), (45, 45)),
        (r#"draw-image 'S "red.png" 30 30 40 40"#, (60, 60), (75, 75)),
    ] {
        app.run_and_show(&format!("(gs:delete-tag 'S) (gs:{drawing})"));
        app.shows_pixel(inside, RED);
        app.shows_pixel(outside, BLANK);
    }
    app.run(r#"(gs:draw-image 'S "/local/green32.png" 100 100)"#);
    app.shows_pixel((116, 116), [63, 192, 104, 255]);
}

#[test]
#[ignore = "needs Chromium"]
fn tags_and_the_view_transform_shapes() {
    let mut app = canvas();
    for (change, inside, outside) in [
        ("(gs:move-tag 'S 50 0) (gs:move-tag 'S 0 30)", (65, 45), (15, 15)),
        ("(gs:translate-tag 'S 100 0) (gs:scale-tag 'S 3 3)", (155, 55), (115, 15)),
        ("(gs:rotate-tag 'S 90 50 50)", (85, 15), (15, 15)),
        ("(gs:shear-tag 'S 4 0)", (77, 15), (15, 15)),
        ("(gs:set-translation 100 100)", (115, 115), (15, 15)),
        ("(gs:set-scale 2 2)", (135, 135), (115, 115)),
        ("(gs:set-rotation 180)", (65, 65), (135, 135)),
    ] {
        app.run_and_show(&format!("(gs:delete-tag 'S) (gs:fill-rect 'S 10 10 10 10) {change}"));
        app.shows_pixel(inside, RED);
        app.shows_pixel(outside, BLANK);
    }
    app.run_and_show("(gs:mouse-pressed 'C 'show true)");
    let point = app.point("C", 65.0, 65.0);
    app.click_at(point, "left", 1);
    app.prints(r#"(65 65 1 16 ("MAIN:S"))"#);

    for (change, color) in [
        ("(gs:fill-rect 'T 10 10 10 10 gs:blue)", BLUE),
        ("(gs:hide-tag 'T)", RED),
        ("(gs:show-tag 'T)", BLUE),
        (r#"(gs:reorder-tags '(T "S")) (gs:update)"#, RED),
        ("(gs:color-tag 'S gs:green)", [0, 255, 0, 255]),
        ("(gs:reorder-tags '(T)) (gs:update)", BLUE),
        ("(gs:delete-tag 'T nil)", BLUE),
        ("(gs:update)", BLANK),
        ("(gs:fill-circle 'U 17 17 4)", RED),
    ] {
        app.run_and_show(change);
        app.shows_pixel((65, 65), color);
    }
    app.reload();
    app.shows_pixel((65, 65), RED);
}

#[test]
#[ignore = "needs Chromium"]
fn drawing_goes_to_the_current_canvas_and_exports_as_it_shows() {
    let mut app = canvas();
    app.run(
        r#"(gs:canvas 'Unseen) (gs:set-background 'Unseen gs:blue) (gs:fill-rect 'S 1 0 1 1 gs:red)
           (gs:export "two.png" 2 1) (gs:set-canvas 'C) (gs:set-anti-aliasing nil)
           (gs:draw-image 'S "two.png" 0 0 100 50)"#,
    );
    app.shows_pixel((49, 10), BLUE);
    app.shows_pixel((50, 10), RED);
}
