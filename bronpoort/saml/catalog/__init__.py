"""The eTD service catalog 1.13 in XML, to and from the services' files. Private."""
