"""Library records: MARC, grouping by work, access points and films."""
