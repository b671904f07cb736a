//! Migrates folders written by jacobid 0.1.0, which could mark empty days as final, and stored
//! weather from a mix of models.

use jiff::civil::Date;

use super::archive::Archive;
use crate::base::error::Result;
use crate::base::text::counted;

impl Archive<'_> {
    /// Makes the days due again that an earlier release got wrong. It changes no value.
    pub fn upgrade(&mut self) -> Result<()> {
        self.check_weather_model()?;
        if !self.store.state.are_final_days_checked {
            let days: Vec<Date> = self.store.state.final_days.iter().copied().collect();
            self.store.state.final_days = self.days_with_values(&days)?;
            self.store.state.are_final_days_checked = true;
        }
        Ok(())
    }

    /// Ensures that a folder holds only one weather model, since what is learnt from one model's
    /// history is wrong for another's forecast. The model is recorded only with its first value, so
    /// that a mistyped name can still be corrected.
    fn check_weather_model(&mut self) -> Result<()> {
        let Some(model) = &self.feed.weather_model else {
            return Ok(());
        };
        match &self.store.state.weather_model {
            Some(held) if held != model && self.store.has_files() => {
                Err(self.store.holds_another(held, model))
            }
            Some(_) => Ok(()),
            None => {
                for month in self.store.months() {
                    let values = self.store.read(month)?;
                    let days = values
                        .starts()
                        .map(|second| self.service_days.date_at(second));
                    self.store.state.mixed_weather_days.extend(days);
                }
                self.store.state.final_days.clear();
                Ok(())
            }
        }
    }

    /// Removes the mixed weather of some days entirely, even in columns and hours that the named
    /// model lacks. Returns whether any of the days had some.
    pub fn remove_mixed_weather(&mut self, days: &[Date]) -> Result<bool> {
        let mixed: Vec<Date> = days
            .iter()
            .copied()
            .filter(|day| self.store.state.mixed_weather_days.remove(day))
            .collect();
        let mut periods = Vec::new();
        for &day in &mixed {
            for &column in &self.feed.columns {
                periods.push((column, self.seconds(day)));
            }
        }
        self.remove(periods)?;
        Ok(!mixed.is_empty())
    }

    /// Tells the user how to replace the mixed weather that remains, if any does.
    pub fn mixed_weather_notice(&self) -> Option<String> {
        let days = &self.store.state.mixed_weather_days;
        let (first, last) = days.first().zip(days.last())?;
        Some(format!(
            "The weather of {} from {first} to {last} still comes from a changing mix of models. Run once with \
             --download-from {first}, or remove the files of those months.",
            counted(days.len(), "day")
        ))
    }
}
