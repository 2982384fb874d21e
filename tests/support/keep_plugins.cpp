// Open MPI unloads its plug-ins before LeakSanitizer looks, and their leaks then have no name to suppress
// them by. This stand-in keeps them loaded.
extern "C" [[gnu::weak]] int dlclose(void* /*library*/) { return 0; }
