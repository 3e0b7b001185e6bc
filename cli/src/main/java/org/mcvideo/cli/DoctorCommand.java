package org.mcvideo.cli;

import java.io.PrintWriter;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.mcvideo.server.core.Names;
import org.mcvideo.server.doctor.Doctor;
import org.mcvideo.server.doctor.Finding;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
    name = "doctor",
    description =
        "Tries what the configuration names, and says what is wrong and how to mend it. Changes"
            + " nothing.")
final class DoctorCommand implements Callable<Integer> {
  @Spec CommandSpec spec;
  @Mixin ConfigOption config;
  @Mixin DataOption data;
  @Mixin AddressOptions addresses;

  @Option(
      names = "--timeout",
      paramLabel = "SECONDS",
      description = "How long to wait for each answer (default: ${DEFAULT-VALUE}).")
  int timeout = 5;

  @Override
  public Integer call() throws InterruptedException {
    if (timeout < 1 || timeout > 600) {
      throw new CommandLine.ParameterException(spec.commandLine(), "--timeout takes 1 to 600");
    }
    PrintWriter out = spec.commandLine().getOut();
    List<Finding.Level> levels = new ArrayList<>();
    Doctor.examine(
        config.folder,
        data.folder,
        settings -> addresses.apply(settings, spec),
        Duration.ofSeconds(timeout),
        Instant.now(),
        finding -> {
          levels.add(finding.level());
          out.printf("%-8s %s: %s%n", Names.of(finding.level()), finding.subject(), finding.text());
          if (!finding.remedy().isEmpty()) {
            out.printf("%-8s %s%n", "", finding.remedy());
          }
        });
    boolean failed = levels.contains(Finding.Level.ERROR);
    out.println(
        levels.stream().allMatch(Finding.Level.OK::equals)
            ? "All is well."
            : count(levels, Finding.Level.ERROR)
                + ", "
                + count(levels, Finding.Level.WARNING)
                + ".");
    return failed ? 1 : 0;
  }

  private static String count(List<Finding.Level> levels, Finding.Level wanted) {
    long count = levels.stream().filter(wanted::equals).count();
    return count + " " + Names.of(wanted) + (count == 1 ? "" : "s");
  }
}
