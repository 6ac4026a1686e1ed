drop index if exists postern_journal_places_by_entry;
