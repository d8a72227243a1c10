"""Whose certificates a download trusts. Every context here verifies the chain and the host's name."""

import os
import ssl

import certifi
import truststore


def trusted() -> ssl.SSLContext:
    """The authorities that the environment names; else the system's store, and the public ones in case it is empty."""
    file = os.environ.get("SSL_CERT_FILE") or os.environ.get("REQUESTS_CA_BUNDLE") or None
    folder = os.environ.get("SSL_CERT_DIR") or None
    context: ssl.SSLContext
    if file or folder:
        context = ssl.create_default_context(cafile=file, capath=folder)
    else:
        context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(certifi.where())
    # From 3.13 on, Python also demands the letter of RFC 5280, such as a critical flag that many company roots lack.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
