"""From a picture to the colours of LEDs.

`layouts` says where the zones are, `bars` what to crop, `zones` averages samples of a `picture`,
and `tone` adjusts the result. Nothing converts or copies a whole picture.
"""
