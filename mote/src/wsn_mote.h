/* Arduino looks for a library's header beside its sources. */
#include "../include/wsn_mote.h"
