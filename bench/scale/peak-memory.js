// Loaded into a measured process. At its exit, writes its peak resident bytes to the file in this module's URL.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { URL } from 'node:url';

const STATUS = '/proc/self/status';

process.on('exit', () => {
  // On Linux maxRSS starts from the size of the parent process.
  const kibibytes = existsSync(STATUS)
    ? /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))[1]
    : process.resourceUsage().maxRSS;
  writeFileSync(new URL(import.meta.url).searchParams.get('file'), String(1024 * kibibytes));
});
