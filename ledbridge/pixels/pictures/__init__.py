"""From a picture to the colours of LEDs.

`layouts` says where the zones are. `crop` takes fixed margins off, and `bars` black bars, as
`edges` judges them. `zones` averages samples of a `picture`, and `tone` and `floor` adjust the
result. `stillness` says when a picture counts as none, with the help of `cards`. Nothing converts
or copies a whole picture.
"""
