"""The result format. A file becomes a `Certificate` in three steps:

encoding     bytes to a document, which is a nested dict with every number exact
migrations   a document of an older format to one of the present format
reading      a document to the typed `records` and `graphs`, through `fields`

To add an optional key, give its record a field with a default, and read it in `reading`. A key
that nothing reads is listed in `Certificate.unread`, and the report names it as not checked.
"""
