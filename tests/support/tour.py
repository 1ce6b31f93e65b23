"""The address of every page of the desk, in the sample archive."""


def desk_pages(archive):
    """By a name of its own. An admin may see them all."""
    sips = {sip["state"]: sip["id"] for sip in reversed(archive.get("/sips")["items"])}
    aip = archive.get(f"/sips/{sips['stored']}")["aip_id"]
    audit = archive.get("/audits")["items"][0]["id"]

    def first(kind):
        return archive.get("/search", kind=kind)["items"][0]["id"]

    plain = "deposits deposits/new accessions agreements records records/new imports incomplete"
    plain += " duplicates overview aips audits locations deaccessions jobs accounts tokens actions"
    pages = {"desk": ""} | {x.replace("/", "-"): f"/{x}" for x in [*plain.split(), "password"]}
    pages |= {f"deposit-{state}": f"/deposits/{id}" for state, id in sips.items()}
    pages |= {
        "receipt": f"/deposits/{sips['stored']}/receipt",
        "aip": f"/aips/{aip}",
        "aip-events": f"/aips/{aip}/events",
        "aip-copies": f"/aips/{aip}/copies",
        "audit": f"/audits/{audit}",
        "records-photos": "/records?kind=photo",
        "records-none": "/records?q=zzzz",
        "record-new": "/records/new?kind=production",
        "record-edit": f"/records/{first('photo')}/edit",
        "record-edit-night": f"/records/{first('performance')}/edit",
        "record-history": f"/records/{first('collection')}/history",
        "record-label": f"/records/{first('accession')}/label",
    }
    kinds = ("photo", "file", "work", "production", "item", "person", "film")
    pages |= {f"record-{kind}": f"/records/{first(kind)}" for kind in kinds}
    return {name: f"/desk{path}" for name, path in pages.items()}
