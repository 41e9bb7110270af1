// What Wine 8 lacks. scripts/lib/wine.ts builds one program from each branch.
#include <windows.h>
#include <ntsecapi.h>
#include <tlhelp32.h>
#include <stdio.h>
#if defined PRNG
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return RtlGenRandom(data, size); }
#elif defined CHCP
int main(void) { return !printf("Active code page: %s\n", getenv("TEST_CP") ?: "437"); }
#elif defined PROCESSES
// Stands in for PowerShell, and answers only the query in windows-processes.ts: id, parent's id, start as a file time.
int main(void) {
  HANDLE list = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
  PROCESSENTRY32 entry = { sizeof entry };
  for (BOOL more = Process32First(list, &entry); more; more = Process32Next(list, &entry)) {
    HANDLE process = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, entry.th32ProcessID);
    ULONGLONG started, unused;
    if (process && GetProcessTimes(process, (FILETIME *)&started, (FILETIME *)&unused, (FILETIME *)&unused, (FILETIME *)&unused))
      printf("%lu %lu %llu\n", entry.th32ProcessID, entry.th32ParentProcessID, started);
  }
  return 0;
}
#else
// taskkill /pid N /t /f. Like the real one, it follows parent ids down from a living process.
static int end(DWORD pid) {
  HANDLE process = OpenProcess(PROCESS_TERMINATE, 0, pid), list = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
  PROCESSENTRY32 entry = { sizeof entry };
  if (!process || !TerminateProcess(process, 1)) return 128;
  for (BOOL more = Process32First(list, &entry); more; more = Process32Next(list, &entry))
    if (entry.th32ParentProcessID == pid) end(entry.th32ProcessID);
  return 0;
}
int main(int count, char **args) { return count > 2 ? end(atoi(args[2])) : 1; }
#endif
