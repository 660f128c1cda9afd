"""The general reader: any table of rows, whoever wrote it. It knows none of the formats."""
