"""Validators that Sago's authors did not write."""

import os
from functools import cache

import bagit
import ocfl
from lxml import etree

from support.shared import shared


def assert_valid_bag(folder):
    bagit.Bag(str(folder)).validate()


def assert_valid_root(folder, objects):
    root = ocfl.StorageRoot(root=str(folder))
    assert root.validate(log_warnings=True), (str(root.log), root.errors)
    assert (root.num_objects, root.good_objects, root.errors) == (objects, objects, [])
    assert not list(folder.glob("extensions/sago-*"))


@cache
def schema(name, edit=lambda text: text):
    catalog = etree.parse(shared("schemas/catalog.xml"))
    local = {
        x.get("systemId") or x.get("name"): x.get("uri")
        for x in catalog.iter("{*}system", "{*}uri")
    }

    class Offline(etree.Resolver):
        def resolve(self, url, _id, context):
            name = local.get(url) or os.path.basename(url)
            if os.path.isfile(url):
                return None
            return self.resolve_filename(str(shared(f"schemas/{name}")), context)

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Offline())
    source = shared(f"schemas/{name}")
    text = edit(source.read_text()).encode()
    return etree.XMLSchema(etree.fromstring(text, parser, base_url=str(source)))


def assert_valid_xml(folder):
    """Every METS and PREMIS file below `folder` that Sago wrote."""
    documents = [*folder.rglob("data/metadata/*.xml"), *folder.rglob("logs/*Z-*.xml")]
    assert documents
    for path in documents:
        judge = schema("all-mets.xsd" if path.name == "mets.xml" else "premis-v3-0.xsd")
        judge.assertValid(etree.parse(path))
