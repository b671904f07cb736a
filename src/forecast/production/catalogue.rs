//! The catalogue of production models, and how a fit of any of them is serialised.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::model::{Model, SiteModel, TrainingSettings};
use super::{calibrated, diffusion, empirical, given};
use crate::base::cache::{Cache, CacheKey};
use crate::base::error::{Error, Result};
use crate::data::series::SiteView;

/// Every production model. The first is the default, and `given` needs the user's quantiles.
pub const MODELS: &[Model] = &[
    calibrated::MODEL,
    diffusion::TRACKING,
    diffusion::REVERTING,
    empirical::MODEL,
    given::MODEL,
];

/// Looks a model up by its name, in any case.
pub fn model_named(name: &str) -> Result<Model> {
    let names: Vec<&str> = MODELS.iter().map(|model| model.name).collect();
    let found = MODELS
        .iter()
        .find(|model| model.name.eq_ignore_ascii_case(name));
    found
        .copied()
        .ok_or_else(|| Error::unknown("model", "production model", name, &names))
}

impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        model_named(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

/// One site's fitted model, of any kind. It is serialised under its kind, as in `{"diffusion": …}`.
#[derive(Debug, Clone)]
pub struct SiteFit {
    kind: &'static str,
    pub model: Arc<dyn SiteModel>,
}

impl SiteFit {
    /// Wraps a model that is already fitted.
    pub(super) fn of(model: Model, fitted: Arc<dyn SiteModel>) -> Self {
        Self {
            kind: model.stored_as,
            model: fitted,
        }
    }

    /// Fits `model` to the site's history, unless the cache has that fit.
    pub(super) fn new(
        model: Model,
        site: SiteView,
        training: &TrainingSettings,
        cache: &Cache,
    ) -> Result<Self> {
        if !model.is_cached {
            return Self::fit(model, site, training);
        }
        let describe = |key: &mut CacheKey| {
            key.add(("production model", model.name, training));
            site.describe_history(key);
        };
        cache.get_or_try_make(describe, || Self::fit(model, site, training))
    }

    fn fit(model: Model, site: SiteView, training: &TrainingSettings) -> Result<Self> {
        match (model.fit)(site, training) {
            Ok(fitted) => Ok(Self::of(model, fitted)),
            Err(reason) => Err(Error::fit(
                model.name,
                format!("{reason} ({})", site.name()),
            )),
        }
    }
}

impl Serialize for SiteFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let parameters = self.model.store().map_err(ser::Error::custom)?;
        serializer.collect_map([(self.kind, parameters)])
    }
}

impl<'de> Deserialize<'de> for SiteFit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut by_kind = BTreeMap::<String, serde_json::Value>::deserialize(deserializer)?;
        for model in MODELS {
            if let Some(stored) = by_kind.remove(model.stored_as) {
                return Ok(Self {
                    kind: model.stored_as,
                    model: (model.read)(stored).map_err(de::Error::custom)?,
                });
            }
        }
        Err(de::Error::custom("a fit of unknown kind"))
    }
}
