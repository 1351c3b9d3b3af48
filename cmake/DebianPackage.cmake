# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` makes a Debian package of a build whose prefix is /usr.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-rydberg project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GNU Radio blocks for a Rydberg atomic receiver")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Simulates a receiver with a frequency-modulated local oscillator, senses\nthe spectrum in its records, and decodes BPSK by combining the replicas.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python3, python3-matplotlib, python3-numpy, python3-scipy, python3-yaml")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
    "gir1.2-gtk-3.0, python3-h5py, python3-jsonschema, python3-pip, python3-pyqtgraph, python3-pyvisa-py, python3-soundfile, python3-zmq, uhd-host")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/debian/postinst ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
set(CPACK_STRIP_FILES ON)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/gr-rydberg RENAME copyright)
include(CPack)
