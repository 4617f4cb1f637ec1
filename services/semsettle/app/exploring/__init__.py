"""Any selection of lines, summed and sorted without reading more of them than it must."""
