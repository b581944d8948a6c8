//! Tables.

use crate::gui::call::Call;
use crate::gui::model::{Class, Column, Desktop, Kind, Table};
use crate::lisp::{Result, Value, memory};

const MAX_ROWS: i32 = 1_000_000;

family! {
    edits {
        "table" => table,
        "table-add-column" => add_column,
        "table-add-row" => add_row,
        "table-remove-row" => remove_row,
        "table-set-row-count" => set_row_count,
        "table-set-column" => set_column,
        "table-set-column-name" => set_column_names,
        "table-get" => get,
        "table-get-size" => get_size,
        "table-get-cell" => get_cell,
        "table-set-cell" => set_cell,
        "table-show-row-number" => show_row_numbers,
        "table-set-row-number" => show_row_numbers,
    }
    others {}
}

fn columns(call: &mut Call) -> Result<impl Iterator<Item = Column> + use<>> {
    Ok(call.texts()?.into_iter().map(|name| Column { name, ..Column::default() }))
}

fn table(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.create(desktop, Kind::Table)?.table.columns.extend(columns(call)?);
    Ok(())
}

fn add_column(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::TABLE)?.table.columns.extend(columns(call)?);
    Ok(())
}

fn add_row(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (table, mut cells) = (&mut call.widget(desktop, Class::TABLE)?.table, call.texts()?);
    cells.truncate(table.columns.len());
    table.rows.push(cells);
    Ok(())
}

fn remove_row(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let rows = &mut call.widget(desktop, Class::TABLE)?.table.rows;
    rows.remove(call.index("row", rows.len())?);
    Ok(())
}

fn set_row_count(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let rows = &mut call.widget(desktop, Class::TABLE)?.table.rows;
    rows.resize(call.int_in("a count", 0, MAX_ROWS)? as usize, Vec::new());
    Ok(())
}

fn set_column(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let columns = &mut call.widget(desktop, Class::TABLE)?.table.columns;
    let index = call.index("column", columns.len())?;
    columns[index].width = Some(call.natural()?);
    columns[index].align = Some(call.option(&["left", "center", "right"]));
    Ok(())
}

fn set_column_names(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (table, names) = (&mut call.widget(desktop, Class::TABLE)?.table, call.texts()?);
    table.columns.resize_with(names.len(), Column::default);
    table.rows.iter_mut().for_each(|cells| cells.truncate(names.len()));
    table.columns.iter_mut().zip(names).for_each(|(column, name)| column.name = name);
    Ok(())
}

fn get(call: &mut Call, desktop: &mut Desktop) -> Result<Value> {
    let table = &call.widget(desktop, Class::TABLE)?.table;
    memory::afford::<Value>(table.rows.len().saturating_mul(table.columns.len()))?;
    let row =
        |row| Value::list((0..table.columns.len()).map(|column| table.cell(row, column).into()));
    Ok(call.remember("table-full", Value::list((0..table.rows.len()).map(row))))
}

fn get_size(call: &mut Call, desktop: &mut Desktop) -> Result<Value> {
    let table = &call.widget(desktop, Class::TABLE)?.table;
    Ok(call.remember("table-size", vec![table.rows.len().into(), table.columns.len().into()]))
}

fn position(call: &mut Call, table: &Table) -> Result<(usize, usize)> {
    Ok((call.index("row", table.rows.len())?, call.index("column", table.columns.len())?))
}

fn get_cell(call: &mut Call, desktop: &mut Desktop) -> Result<Value> {
    let table = &call.widget(desktop, Class::TABLE)?.table;
    let (row, column) = position(call, table)?;
    Ok(call.remember("table-cell", table.cell(row, column)))
}

fn set_cell(call: &mut Call, desktop: &mut Desktop) -> Result<Value> {
    let table = &mut call.widget(desktop, Class::TABLE)?.table;
    let (row, column) = position(call, table)?;
    let previous = table.replace(row, column, call.text()?);
    Ok(call.remember("table-cell", previous))
}

fn show_row_numbers(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::TABLE)?.set("rowNumbers", call.flag());
    Ok(())
}
