"""Read and write the files that users handle."""
