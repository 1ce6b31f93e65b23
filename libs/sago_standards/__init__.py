"""BagIt, OCFL, PREMIS, METS and the AIP format, with no database or queue."""
