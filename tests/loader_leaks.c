/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GLib abandons a table that it allocates as it is loaded. Suppressing that leak by name would need
 * a full stack for every allocation, which makes a test six times as slow. So LeakSanitizer is told
 * to ignore what libraries allocate before the program's own constructors run. */
#include <sanitizer/lsan_interface.h>

__attribute__((used, section(".preinit_array"))) static void (*const before_libraries)(void) =
    __lsan_disable;

__attribute__((constructor)) static void after_libraries(void)
{
    __lsan_enable();
}
