"""The offices that have a layout of their own, which names what their codes stand for."""

from collections.abc import Sequence

from makeuse.importers.offices.bea import Bea
from makeuse.importers.offices.ibge import Ibge
from makeuse.importers.offices.known_office import KnownOffice
from makeuse.importers.offices.statcan import StatisticsCanada
from makeuse.importers.sheets import Sheet


def office_of(sheets: Sequence[Sheet]) -> KnownOffice:
    return next(
        (
            office
            for office in (Ibge("ibge"), Bea("bea"), StatisticsCanada("statcan"), KnownOffice("oecd"))
            if office.wrote(sheets)
        ),
        KnownOffice(),
    )
