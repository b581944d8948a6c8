//! Drawing on a canvas, and changing what is drawn by its tags.

use base64::prelude::*;
use serde_json::{Value as Json, json};

use crate::gui::call::{Call, Color};
use crate::gui::model::{Class, Desktop, Kind, Matrix, Shape, Widget};
use crate::lisp::Result;

/// The longest side of an exported image that browsers can make.
const MAX_EXPORT: i32 = 16384;

const OUTLINE: bool = false;
const FILLED: bool = true;

family! {
    edits {
        "canvas" => canvas,
        "set-canvas" => set_canvas,
        "draw-line" => |call, desktop| figure::<4>(call, desktop, "path", OUTLINE),
        "draw-rect" => |call, desktop| figure::<4>(call, desktop, "rect", OUTLINE),
        "fill-rect" => |call, desktop| figure::<4>(call, desktop, "rect", FILLED),
        "draw-round-rect" => |call, desktop| figure::<6>(call, desktop, "round-rect", OUTLINE),
        "fill-round-rect" => |call, desktop| figure::<6>(call, desktop, "round-rect", FILLED),
        "draw-circle" => |call, desktop| figure::<3>(call, desktop, "ellipse", OUTLINE),
        "fill-circle" => |call, desktop| figure::<3>(call, desktop, "ellipse", FILLED),
        "draw-ellipse" => |call, desktop| figure::<4>(call, desktop, "ellipse", OUTLINE),
        "fill-ellipse" => |call, desktop| figure::<4>(call, desktop, "ellipse", FILLED),
        "draw-arc" => |call, desktop| figure::<6>(call, desktop, "arc", OUTLINE),
        "fill-arc" => |call, desktop| figure::<6>(call, desktop, "arc", FILLED),
        "draw-path" => |call, desktop| points(call, desktop, "path", OUTLINE),
        "draw-polygon" => |call, desktop| points(call, desktop, "polygon", OUTLINE),
        "fill-polygon" => |call, desktop| points(call, desktop, "polygon", FILLED),
        "draw-text" => draw_text,
        "draw-image" => draw_image,
        "set-paint" => set_paint,
        "set-stroke" => set_stroke,
        "set-anti-aliasing" => |call, desktop| set_view(call.flag(), "smooth", call, desktop),
        "set-translation" => |call, desktop| set_view(call.floats::<2>()?, "translation", call, desktop),
        "set-scale" => |call, desktop| set_view(call.floats::<2>()?, "scale", call, desktop),
        "set-rotation" => |call, desktop| set_view(call.float()?, "rotation", call, desktop),
        "color-tag" => color_tag,
        "hide-tag" => |call, desktop| set_hidden(call, desktop, true),
        "show-tag" => |call, desktop| set_hidden(call, desktop, false),
        "move-tag" => move_tag,
        "translate-tag" => |call, desktop| transform(call, desktop, |[x, y]| [1.0, 0.0, 0.0, 1.0, x, y]),
        "scale-tag" => |call, desktop| transform(call, desktop, |[x, y]| [x, 0.0, 0.0, y, 0.0, 0.0]),
        "shear-tag" => |call, desktop| transform(call, desktop, |[x, y]| [1.0, y, x, 1.0, 0.0, 0.0]),
        "rotate-tag" => |call, desktop| transform(call, desktop, rotation),
        "delete-tag" => delete_tag,
        "reorder-tags" => reorder_tags,
        "update" => |call, desktop| current(call, desktop).map(|canvas| canvas.scene.repaint(true)),
    }
    others {
        "export" => export,
    }
}

fn current<'d>(call: &Call, desktop: &'d mut Desktop) -> Result<&'d mut Widget> {
    let canvas = desktop.current_canvas.and_then(|id| desktop.get(id));
    canvas.ok_or_else(|| call.fail("there is no canvas"))
}

fn canvas(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    desktop.current_canvas = Some(call.create(desktop, Kind::Canvas)?.set("size", call.pair()).id);
    Ok(())
}

fn set_canvas(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    desktop.current_canvas = Some(call.widget(desktop, Class::CANVAS)?.id);
    Ok(())
}

/// Adds a shape, which keeps the stroke and the font that the canvas has now.
fn add(
    call: &Call,
    desktop: &mut Desktop,
    tag: &str,
    mut drawing: Json,
    color: Option<Color>,
) -> Result<()> {
    let canvas = current(call, desktop)?;
    drawing["tag"] = tag.into();
    if drawing["form"] == "text" {
        drawing["font"] = canvas.get("font").clone();
    } else if drawing["filled"] == OUTLINE {
        drawing["stroke"] = canvas.scene.stroke.clone();
    }
    canvas.scene.add(tag, drawing, color);
    Ok(())
}

/// A shape given by `N` numbers.
fn figure<const N: usize>(
    call: &mut Call,
    desktop: &mut Desktop,
    form: &str,
    filled: bool,
) -> Result<()> {
    let (tag, numbers, color) = (call.name()?, call.floats::<N>()?, call.maybe(Call::color_list)?);
    add(call, desktop, &tag, json!({"form": form, "filled": filled, "numbers": numbers[..]}), color)
}

fn points(call: &mut Call, desktop: &mut Desktop, form: &str, filled: bool) -> Result<()> {
    let (tag, points) = (call.name()?, call.inside(|call| call.all(Call::floats::<2>))?);
    let drawing = json!({"form": form, "filled": filled, "numbers": points.as_flattened()});
    let color = call.maybe(Call::color_list)?;
    add(call, desktop, &tag, drawing, color)
}

fn draw_text(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (tag, text, [x, y]) = (call.name()?, call.text()?, call.floats()?);
    let (color, angle) = (call.maybe(Call::color_list)?, call.maybe(Call::float)?.unwrap_or(0.0));
    add(call, desktop, &tag, json!({"form": "text", "text": text, "numbers": [x, y, angle]}), color)
}

fn draw_image(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (tag, picture, corner) = (call.name()?, call.image(desktop)?, call.floats::<2>()?);
    let drawing =
        json!({"form": "image", "picture": picture, "numbers": corner, "size": call.pair()});
    add(call, desktop, &tag, drawing, None)
}

fn set_paint(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    current(call, desktop)?.scene.paint = Some(call.color()?);
    Ok(())
}

fn set_stroke(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let width = call.float()?.max(0.0);
    // newLISP-GS documents the misspelling.
    let cap = call.option(&["butt", "round", "square", "sqare"]).replace("sqare", "square");
    let join = call.option(&["miter", "bevel", "round"]);
    let limit = call.maybe(Call::float)?.unwrap_or(10.0).max(1.0);
    current(call, desktop)?.scene.stroke =
        json!({"width": width, "cap": cap, "join": join, "limit": limit});
    Ok(())
}

fn set_view(
    value: impl serde::Serialize,
    name: &'static str,
    call: &Call,
    desktop: &mut Desktop,
) -> Result<()> {
    current(call, desktop)?.set(name, value);
    Ok(())
}

/// Changes a tag's shapes, and repaints unless the last argument says not to.
fn change(
    call: &mut Call,
    desktop: &mut Desktop,
    tag: &str,
    change: impl Fn(&mut Shape),
) -> Result<()> {
    let scene = &mut current(call, desktop)?.scene;
    scene.change(tag, change);
    scene.repaint(call.flag_or(true));
    Ok(())
}

fn color_tag(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (tag, color) = (call.name()?, call.color_list()?);
    change(call, desktop, &tag, |shape| shape.color = color)
}

fn set_hidden(call: &mut Call, desktop: &mut Desktop, is_hidden: bool) -> Result<()> {
    let tag = call.name()?;
    change(call, desktop, &tag, |shape| shape.is_hidden = is_hidden)
}

fn move_tag(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (tag, [x, y]) = (call.name()?, call.floats()?);
    change(call, desktop, &tag, |shape| shape.offset = [shape.offset[0] + x, shape.offset[1] + y])
}

fn transform<const N: usize>(
    call: &mut Call,
    desktop: &mut Desktop,
    matrix: fn([f64; N]) -> Matrix,
) -> Result<()> {
    let (tag, matrix) = (call.name()?, matrix(call.floats()?));
    change(call, desktop, &tag, |shape| shape.transform(matrix))
}

fn rotation([degrees, x, y]: [f64; 3]) -> Matrix {
    let (sin, cos) = degrees.to_radians().sin_cos();
    [cos, sin, -sin, cos, x - x * cos + y * sin, y - x * sin - y * cos]
}

fn delete_tag(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (tag, scene) = (call.name()?, &mut current(call, desktop)?.scene);
    scene.delete(&tag);
    scene.repaint(call.flag_or(true));
    Ok(())
}

fn reorder_tags(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let tags = call.inside(|call| call.all(Call::name))?;
    current(call, desktop)?.scene.reorder(&tags);
    Ok(())
}

fn export(call: &mut Call) -> Result<()> {
    let (link, file) = (call.link()?, call.bytes()?);
    let mut side = |name| call.maybe(|call| call.int_in(name, 1, MAX_EXPORT));
    let size = side("a width")?.zip(side("a height")?);
    let (id, name) = link.change(|desktop| {
        current(call, desktop).map(|canvas| {
            canvas.scene.repaint(true);
            (canvas.id, canvas.name.clone())
        })
    })?;
    let answer = link.ask(call.lisp, json!({"do": "export", "id": id, "size": size}))?;
    let png = answer.as_str().and_then(|png| BASE64_STANDARD.decode(png).ok());
    let png = png.ok_or_else(|| call.fail(format!("{name} has no size, or is too large")))?;
    call.write_file(&file, &png)
}
