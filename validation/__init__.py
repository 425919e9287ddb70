"""The paper reproduced (`python -m validation`), and benchmarks and studies (`python -m validation.NAME`)."""
