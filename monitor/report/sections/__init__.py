"""The report's sections. Each is a function from a `Study` to its tables, figures and needs."""

from . import comert, goyal, joutsen, methods, popovic_maneski, qin, wear

SECTIONS = (
    wear.section,
    joutsen.section,
    qin.section,
    goyal.section,
    comert.section,
    popovic_maneski.section,
    methods.section,
)
