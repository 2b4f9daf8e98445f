//! From a table to signals.

use ndarray::Axis;

use super::sheet::Sheet;
use super::template::{Places, Template};
use super::{Gaps, Signals, gaps, plausibility, positional, values};
use crate::io::ids::{Ids, Spelling};
use crate::io::problem::quote;
use crate::io::table::Table;
use crate::io::{Problem, Result, Setting, TextFile};

pub(in crate::io) fn read(file: &TextFile, wanted: &[&str], gaps: Gaps<'_>) -> Result<Signals> {
    let table = Table::parse(file)?;
    let graph_fits =
        !matches!(gaps, Gaps::FromNeighbours(graph) if graph.node_count() != wanted.len());
    if Ids::known(wanted).len() != wanted.len() || !graph_fits {
        return Err(
            file.error(None, "the ids to read do not fit the graph; give each node its own")
        );
    }
    let sheet = &find_sheet(&table, wanted)?;
    let mut warnings = sheet.warnings.clone();

    let bounds = values::bounds(file, wanted.len())?;
    let mut cells = values::parse(sheet)?;
    warnings.extend(values::limit(sheet, &mut cells, &bounds)?);
    warnings.extend(plausibility::check(sheet, &cells));
    let arranged = &values::arrange(sheet, &cells);
    let kept = &gaps::check(sheet, arranged, gaps, &mut warnings)?;
    let template = Template::new(&Places { sheet, cells: &cells, arranged, kept });

    let mut values = arranged.select(Axis(1), kept).as_standard_layout().into_owned();
    warnings.extend(gaps::fill_all(sheet, &mut values, gaps, &bounds));
    let empty = (0..sheet.signal_count()).filter(|own| kept.binary_search(own).is_err()).collect();
    let description = sheet.describe();
    Ok(Signals { ids: sheet.ids.clone(), values, empty, warnings, template, description })
}

/// Where the ids do not match as they are spelt, looser spellings may show why.
fn find_sheet<'a>(table: &'a Table<'a>, wanted: &[&'a str]) -> Result<Sheet<'a>> {
    let problem = match Sheet::find(table, wanted, Ids::known(wanted)) {
        Ok(sheet) => return Ok(sheet),
        Err(problem) => problem,
    };
    let spelt = |spelling| Sheet::find(table, wanted, Ids::spelt(wanted, spelling)?).ok();
    if let Some(mut sheet) = spelt(Spelling::AnyCase) {
        let message = "some ids match the graph's only in another letter case; they are accepted";
        sheet.warnings.push(table.file.warning(None, message));
        return Ok(sheet);
    }
    let cause = spelt(Spelling::AnyZeros).and_then(|sheet| misspelt_id(&sheet));
    Err(advise_positions(cause.unwrap_or(problem), table, wanted))
}

/// The first id of a sheet that is not spelt as its node's is.
fn misspelt_id(sheet: &Sheet<'_>) -> Option<Problem> {
    sheet.inside_cells().find_map(|cell| {
        let (row, column) = sheet.frame.id_of(cell.row, cell.column)?;
        let (own, known) = (row.cell(column), sheet.ids[cell.node].as_str());
        Ids::known(&[known]).find(own).is_none().then(|| {
            let [own, known] = [own, known].map(quote);
            let message =
                format!("ids are text, so spell {own} as the graph does, which is {known}");
            sheet.table.file.error(row.line, message)
        })
    })
}

fn advise_positions(mut problem: Problem, table: &Table<'_>, wanted: &[&str]) -> Problem {
    let settings = &table.file.settings;
    let is_about_ids =
        matches!(problem.setting, None | Some(Setting::Nodes | Setting::TimeColumns));
    if settings.by_position
        || settings.id_column.is_some()
        || !is_about_ids
        || !positional::is_plausible(table, wanted)
    {
        return problem;
    }
    problem.message += "; if the table has no ids, match it to the nodes in order";
    problem.settled_by(Setting::ByPosition)
}
