//! Where the command keeps its cache of fits, if the settings name no folder. The library has no
//! such default, so that it never writes anywhere unasked.

use std::env;
use std::path::PathBuf;

/// Names a folder, or is `off`.
const VARIABLE: &str = "JACOBID_CACHE";

/// Missing if the cache is turned off, or if the user has no home.
pub fn default() -> Option<PathBuf> {
    match env::var_os(VARIABLE).filter(|value| !value.is_empty()) {
        Some(value) if value.eq_ignore_ascii_case("off") => None,
        Some(folder) => Some(folder.into()),
        None => Some(user_caches()?.join("jacobid")),
    }
}

/// The system's usual folder for a user's caches.
fn user_caches() -> Option<PathBuf> {
    let folder =
        |variable| Some(PathBuf::from(env::var_os(variable)?)).filter(|path| path.is_absolute());
    if cfg!(windows) {
        folder("LOCALAPPDATA")
    } else if cfg!(target_os = "macos") {
        Some(folder("HOME")?.join("Library/Caches"))
    } else {
        folder("XDG_CACHE_HOME").or_else(|| Some(folder("HOME")?.join(".cache")))
    }
}
