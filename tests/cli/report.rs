use crate::{Folder, PATH};

fn page(folder: &Folder, arguments: &str) -> String {
    folder.succeed(&format!("{arguments} --report page.html"));
    let page = folder.read("page.html");
    assert!(!page.contains("NaN") && !page.contains("src=") && !page.contains("href="));
    page
}

#[test]
fn the_page_has_the_plots_that_apply() {
    let folder = Folder::new();
    let placed = "filter --coords places.csv --signal readings.csv";
    for (arguments, plots) in [
        (format!("{placed} --knn 1"), 5),
        (format!("{placed} --radius 1.5 --allocator uniform"), 5),
        (format!("{placed} --radius 0"), 1),
        (PATH.to_owned(), 3),
        (format!("{PATH} --unquantized"), 2),
        (format!("{PATH} --filter poly:0"), 1),
    ] {
        assert_eq!(page(&folder, &arguments).matches("<svg").count(), plots, "{arguments}");
    }
}

#[test]
fn ids_stay_text() {
    let folder = Folder::new();
    folder.write("edges.csv", "<script>,=A1&B1");
    folder.write("readings.csv", "id,<b>/<script>,-1/=A1&B1,-2");
    let page = page(&folder, &format!("{PATH} --output out.csv"));
    assert!(page.contains("&lt;script&gt;") && page.contains("=A1&amp;B1"));
    assert!(!page.contains("<script") && !page.contains("<b>"));
    assert!(folder.read("out.csv").contains("\n'=A1&B1,-1."));
}

#[test]
fn a_large_network_makes_a_small_page() {
    let folder = Folder::new();
    let rows = (0..20_000).map(|node| format!("/{node},{},{}", node % 200, node / 200));
    folder.write("places.csv", &format!("id,x,y{}", rows.collect::<String>()));
    let page = page(&folder, "filter --coords places.csv --radius 1 --signal places.csv --order 2");
    assert!(page.len() < 1_000_000 && page.contains("A part of 500 nodes"));
}

#[test]
fn the_default_method_has_the_thick_line() {
    let page = page(&Folder::new(), PATH);
    let plot = page.split("Error against budget").nth(1).unwrap().split("</svg>").next().unwrap();
    // In the legend, each line is followed by its name.
    let (_, after_last_thick) = plot.rsplit_once("stroke-width=\"4\"").unwrap();
    assert!(after_last_thick.contains("shaped, dithered") && !after_last_thick.contains("bounded"));
    assert_eq!(plot.matches("stroke-width=\"4\"").count(), 2);
}
