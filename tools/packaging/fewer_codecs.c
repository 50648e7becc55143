/* These take the place of three of libtiff's codecs, whose libraries then stay out of the wheel. */
#include <tiffio.h>

static int refuse(TIFF *file, const char *name) {
  TIFFErrorExtR(file, name, "this build lacks %s compression; save the file with deflate", name);
  return 0;
}

int TIFFInitJBIG(TIFF *file, int scheme) { return refuse(file, "JBIG"); }
int TIFFInitLERC(TIFF *file, int scheme) { return refuse(file, "LERC"); }
int TIFFInitWebP(TIFF *file, int scheme) { return refuse(file, "WebP"); }
