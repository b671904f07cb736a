//! Lists folders, reads files and unpacks zip archives, within the limits on their size.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;
use zip::result::ZipError;

use crate::base::error::{Error, Place, Result};
use crate::base::limits;

const EXTENSIONS: [&str; 14] = [
    "csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods", "xml", "kml", "kmz", "json", "jsonl",
    "ndjson", "zip",
];
/// The opening bytes of an OLE compound file, which an `.xls` workbook is.
const OLE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";

/// A file itself, or the data files under a folder in the order of their names.
pub fn files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut found = Vec::new();
    let mut folders = vec![path.to_owned()];
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir().map_err(Error::io("list", &folder))? {
            let entry = entry.map_err(Error::io("list", &folder))?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) && !name.starts_with('.') {
                folders.push(entry.path());
            } else if is_data(&name) {
                found.push(entry.path());
            }
        }
    }
    if found.is_empty() {
        let remedy = format!("put files ending in {} there", EXTENSIONS.join(", "));
        return Err(
            Place::file(path.display().to_string()).error("the folder has no data files", remedy)
        );
    }
    found.sort();
    Ok(found)
}

/// Hidden files and spreadsheets' lock files are not data.
fn is_data(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
    let has_ending = name
        .rsplit_once('.')
        .is_some_and(|(_, ending)| EXTENSIONS.contains(&ending));
    // OMIE's files end in their version.
    !name.starts_with(['.', '~']) && has_ending || name.starts_with("marginalp")
}

/// Reads a whole file, unless it exceeds the size limit.
pub fn bytes(path: &Path) -> Result<Vec<u8>> {
    let too_large = || {
        let problem = format!("larger than the limit of {} MiB", limits::FILE_BYTES >> 20);
        Place::file(path.display().to_string()).error(problem, "split it into several files")
    };
    let file = std::fs::File::open(path).map_err(Error::io("read", path))?;
    if file
        .metadata()
        .is_ok_and(|metadata| metadata.len() > limits::FILE_BYTES)
    {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(limits::FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(Error::io("read", path))?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

/// How a file's content is packaged.
pub enum Container {
    Plain,
    Workbook,
    /// The data files in a zip archive, by name.
    Archive(Vec<(String, Vec<u8>)>),
}

/// Detects a file's packaging from its opening bytes, and unpacks it if it is an archive.
pub fn open(name: &str, bytes: &[u8]) -> Result<Container> {
    if bytes.starts_with(OLE_SIGNATURE) {
        Ok(Container::Workbook)
    } else if bytes.starts_with(ZIP_SIGNATURE) {
        unzip(name, bytes)
    } else {
        Ok(Container::Plain)
    }
}

/// An xlsx or ods workbook is a zip file too. It is unpacked only to check its size.
fn unzip(name: &str, bytes: &[u8]) -> Result<Container> {
    let damaged = |cause: String| {
        Place::file(name).error(format!("a damaged archive ({cause})"), "download it again")
    };
    let too_large = || {
        let problem = format!(
            "unzips to more than the limit of {} MiB",
            limits::UNZIPPED_BYTES >> 20
        );
        Place::file(name).error(problem, "split it into several files")
    };
    let mut archive =
        ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(error.to_string()))?;
    if archive
        .decompressed_size()
        .is_some_and(|size| size > limits::UNZIPPED_BYTES.into())
    {
        return Err(too_large());
    }
    let is_workbook = ["xl/workbook.xml", "content.xml"]
        .iter()
        .any(|part| archive.index_for_name(part).is_some());
    let mut members = Vec::new();
    let mut bytes_left = limits::UNZIPPED_BYTES;
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(|error| match error {
            ZipError::Io(_) | ZipError::InvalidArchive(_) => damaged(error.to_string()),
            _ => Place::file(name).error(
                format!("a kind of archive that is not read ({error})"),
                "unzip it first",
            ),
        })?;
        let member_name = String::from_utf8_lossy(member.name_raw()).into_owned();
        // Stated sizes can be wrong, so the bytes are counted too.
        let mut content = Vec::new();
        let size = member
            .take(bytes_left + 1)
            .read_to_end(&mut content)
            .map_err(|error| damaged(error.to_string()))?;
        bytes_left = bytes_left.checked_sub(size as u64).ok_or_else(too_large)?;
        if !is_workbook && is_data(&member_name) {
            members.push((format!("{name}/{member_name}"), content));
        }
    }
    members.sort_by(|a, b| a.0.cmp(&b.0));
    match (is_workbook, members.is_empty()) {
        (true, _) => Ok(Container::Workbook),
        (false, true) => {
            Err(Place::file(name)
                .error("the archive has no data files", "check what was downloaded"))
        }
        (false, false) => Ok(Container::Archive(members)),
    }
}
