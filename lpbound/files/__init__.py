"""Samples, problem files and certificates, in and out."""
