/** Git only reads: it takes no lock, starts no helper of the repository's choosing and fetches nothing. */
export const READ_ONLY_GIT = ['--no-optional-locks', '-c', 'core.fsmonitor=false', '-c', 'protocol.allow=never'];
