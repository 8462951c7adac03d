"""Works out what each column of a table holds, by a publisher's layout or by inference."""
