"""Queries in the inbox: files named `*.lgd.sql`, whose result is read as any table is.

A result follows from the query's text and the archived files that it reads. For a query of a database, that is one
file: what the database last gave.
"""
