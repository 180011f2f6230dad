import fc from 'fast-check';

fc.configureGlobal({ seed: 7423, numRuns: 50 });
