"""A regular graph of universities, after the profile of LUBM. Same seed, same triples."""

import random

from cose_sparql.model.terms import RDF_TYPE, iri, literal

BASE = "http://example.org/university/"
STAFF = {
    "FullProfessor": ((7, 10), (15, 20)),
    "AssociateProfessor": ((10, 14), (10, 18)),
    "AssistantProfessor": ((8, 11), (5, 10)),
    "Lecturer": ((5, 7), (0, 5)),
}
"""For each rank, how many a department has, and how many publications each of them."""


class Universities:
    def __init__(self, count, seed=1):
        self._random = random.Random(seed)
        self._made = 0
        self.triples = set()
        self._universities = [self._new("University") for _ in range(count)]
        for university in self._universities:
            for _ in self._some(15, 25):
                self._department(university)

    def _some(self, least, most):
        return range(self._random.randint(least, most))

    def _say(self, subject, **values):
        for name, objects in values.items():
            for one in [objects] if isinstance(objects, str) else objects:
                self.triples.add((subject, iri(BASE + name), one))

    def _new(self, cls, **values):
        self._made += 1
        node = iri(f"{BASE}{cls}/{self._made}")
        self.triples.add((node, iri(RDF_TYPE), iri(BASE + cls)))
        self._say(node, name=literal(f"{cls} {self._made}"), **values)
        return node

    def _person(self, cls, **values):
        mail, phone = literal(f"{self._made}@example.org"), literal(f"555-{self._made}")
        return self._new(cls, emailAddress=mail, telephone=phone, **values)

    def _department(self, university):
        rng, pick = self._random, self._random.choice
        department = self._new("Department", subOrganizationOf=university)
        for _ in self._some(10, 20):
            self._new("ResearchGroup", subOrganizationOf=department)
        staff, professors, courses, seminars, publications = [], [], [], [], []
        for rank, (posts, papers) in STAFF.items():
            for _ in self._some(*posts):
                basic = [self._new("Course") for _ in self._some(1, 2)]
                advanced = [self._new("GraduateCourse") for _ in self._some(1, 2)]
                member = self._person(
                    rank,
                    worksFor=department,
                    teacherOf=basic + advanced,
                    undergraduateDegreeFrom=pick(self._universities),
                    mastersDegreeFrom=pick(self._universities),
                    doctoralDegreeFrom=pick(self._universities),
                )
                if rank != "Lecturer":
                    self._say(member, researchInterest=literal(f"Topic {rng.randrange(30)}"))
                    professors.append(member)
                staff.append(member)
                courses += basic
                seminars += advanced
                for _ in self._some(*papers):
                    publications.append(self._new("Publication", publicationAuthor=member))
        self._say(professors[0], headOf=department)
        for _ in self._some(8 * len(staff), 14 * len(staff)):
            self._person(
                "UndergraduateStudent",
                memberOf=department,
                takesCourse=rng.sample(courses, rng.randint(2, 4)),
                advisor=[pick(professors)] if rng.random() < 0.2 else [],
            )
        for _ in self._some(3 * len(staff), 4 * len(staff)):
            student = self._person(
                "GraduateStudent",
                memberOf=department,
                takesCourse=rng.sample(seminars, rng.randint(1, 3)),
                advisor=pick(professors),
                undergraduateDegreeFrom=pick(self._universities),
                teachingAssistantOf=[pick(courses)] if rng.random() < 0.22 else [],
            )
            for publication in rng.sample(publications, rng.randint(0, 5)):
                self._say(publication, publicationAuthor=student)
