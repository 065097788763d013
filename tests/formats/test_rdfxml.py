"""RDF/XML, against rdflib's reading of the same text."""

import pyoxigraph as ox
import pytest
import rdflib

from cose_sparql import InputError
from tests.formats.test_dumps import RDF, written
from tests.support.loading import as_rows, canonical, loaded

BASE = "http://e.org/x/y"


def document(properties, doctype=""):
    return f'{doctype}<rdf:RDF {RDF}>\n<e:C rdf:about="urn:s">\n{properties}</e:C></rdf:RDF>'


def check(text, db, same_as=None):
    graph = rdflib.Graph().parse(data=same_as or text, format="xml", publicID=BASE)
    expected = as_rows(ox.parse(graph.serialize(format="nt"), ox.RdfFormat.N_TRIPLES))
    assert len(expected) > 1
    assert canonical(loaded(written("a.rdf", text), db=db, base=BASE)) == canonical(expected)


@pytest.mark.parametrize(
    "doctype",
    [
        "<!DOCTYPE rdf:RDF [ <!ENTITY v 'urn:v#'>]>",
        '<!DOCTYPE rdf:RDF [<!ENTITY v "&w;v#"><!ENTITY w "urn:"><!ENTITY v "second">]>',
        '<!DOCTYPE rdf:RDF [<!-- <!ENTITY v "no"> ]> --><?pi >?><!ENTITY v "urn:v&#35;">]>',
        "<!DOCTYPE rdf:RDF [<!ENTITY % p '<!ENTITY v \"urn:v#\">'> %p;]>",
        '<!DOCTYPE rdf:RDF SYSTEM "unread.dtd" [<!ENTITY v "urn:v#">]>',
        '<!DOCTYPE rdf:RDF [<!ENTITY v "urn:v#"><!ENTITY unused SYSTEM "unread.xml">'
        '<!ELEMENT e:C ANY><!NOTATION n SYSTEM "n"><!ENTITY i SYSTEM "i.png" NDATA n>]>',
    ],
)
def test_each_kind_of_doctype(doctype, db):
    properties = "<e:p rdf:resource='&v;1'/><e:q>a &v; b<!-- &no; --><![CDATA[<&no;>]]></e:q>"
    check(document(properties, doctype), db, document(properties.replace("&v;", "urn:v#")))


def test_a_doctype_that_adds_markup_and_attributes(db):
    doctype = '<!DOCTYPE rdf:RDF [<!ENTITY p "<e:p>x</e:p>"><!ATTLIST e:p xml:lang CDATA "en">]>'
    check(document("&p;", doctype), db, document('<e:p xml:lang="en">x</e:p>'))


@pytest.mark.parametrize("properties", ["<e:p>&v;</e:p>", "<e:p rdf:resource='urn:&w;'/>"])
def test_an_entity_of_an_unread_dtd_is_never_left_out(properties, db):
    doctype = '<!DOCTYPE rdf:RDF SYSTEM "unread.dtd" [<!ENTITY w "a&v;">]>'
    with pytest.raises(InputError, match="line 3: the XML entity 'v' is not declared"):
        loaded(written("a.rdf", document(properties, doctype)), db=db)


@pytest.mark.parametrize(
    "properties",
    [
        '<e:p rdf:parseType="Other">a</e:p>',
        '<e:p rdf:parseType="Literal"/>',
        '<e:p xml:lang="en"><e:C><e:q xml:lang="">a</e:q></e:C></e:p>',
        '<e:p rdf:type="urn:T"/>',
        '<e:p xml:base="z/"><e:C xml:base="../w/" rdf:about="k"/></e:p>',
        "<e:p> a<!-- b -->c<![CDATA[<d>]]> &amp;\r\ne&#13; </e:p><e:q> </e:q>",
        '<e:p e:q="a\nb&#10;&quot;"/>',
        '<e:p rdf:nodeID="a."/><e:q rdf:nodeID="a."/>',
        '<e:p resource="urn:o"/><e:q parseType="Resource"><e:r>1</e:r></e:q>',
        '<e:p rdf:parseType="Collection">\n<e:C/>\n<e:D/>\n</e:p>',
    ],
)
def test_rare_forms(properties, db):
    check(document(properties), db)


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ('<e:p rdf:resource="urn:a> &lt;urn:g"/>', "an IRI"),
        ('<e:p xml:lang="en _:g">a</e:p>', "'en _:g' is not a language tag"),
        ('<e:p rdf:resource="urn:o" rdf:parseType="Literal"/>', "an element with an XML literal"),
        ('<e:p xml:base="a b/" rdf:resource="c"/>', "an IRI"),
    ],
)
def test_a_fault_is_named_with_its_line(properties, message, db):
    with pytest.raises(InputError, match=f"a.rdf, line 3: {message}"):
        loaded(written("a.rdf", document(properties + "\n\n")), db=db)
