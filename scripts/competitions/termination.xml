<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- Copy this file into the `c` folder of sv-benchmarks. Tasks without the termination property are skipped. -->
<benchmark tool="competitions.loopbound" timelimit="900 s" memlimit="15 GB" cpuCores="1">
  <resultfiles>witness.yml</resultfiles>
  <option name="--witness">witness.yml</option>
  <rundefinition name="termination"/>
  <tasks name="Termination">
    <include>*/*.yml</include>
    <propertyfile>properties/termination.prp</propertyfile>
  </tasks>
</benchmark>
