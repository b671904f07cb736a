//! `init`: a scenario and sample data to start from.

use std::io::Write;
use std::path::Path;

use super::arguments::DEFAULT_SCENARIO;
use super::{Failure, WRITING, print};

const FILES: [(&str, &str); 3] = [
    (DEFAULT_SCENARIO, include_str!("jacobid.toml")),
    ("synthetic-solar.csv", include_str!("../../data/synthetic-solar.csv")),
    ("synthetic-wind.csv", include_str!("../../data/synthetic-wind.csv")),
];

pub fn run(folder: &Path) -> Result<(), Failure> {
    if let Some(path) = FILES.iter().map(|(name, _)| folder.join(name)).find(|path| path.exists()) {
        return Err(Failure(
            format!("{} exists already; name another folder, as in `jacobid init demo`", path.display()),
            1,
        ));
    }
    let _whole = WRITING.lock();
    for (name, content) in FILES {
        let write = || {
            std::fs::create_dir_all(folder)?;
            let mut draft =
                tempfile::Builder::new().prefix(".jacobid").make_in(folder, |path| std::fs::File::create_new(path))?;
            draft.write_all(content.as_bytes())?;
            draft.persist_noclobber(folder.join(name)).map_err(|error| error.error)
        };
        write().map_err(|error| Failure(format!("cannot write {}: {error}", folder.join(name).display()), 1))?;
    }
    let enter = if folder == Path::new(".") { String::new() } else { format!("  cd {}\n", folder.display()) };
    print(&format!("Wrote {DEFAULT_SCENARIO} and two synthetic samples. Next:\n{enter}  jacobid bid --out today\n"))
}
