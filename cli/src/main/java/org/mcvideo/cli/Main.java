package org.mcvideo.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** Exits with 0 on success, 1 on failure and 2 on wrong usage. */
@Command(
    name = "mcvideo",
    description = "A standalone 3GPP MCVideo server.",
    mixinStandardHelpOptions = true,
    scope = CommandLine.ScopeType.INHERIT,
    versionProvider = Main.Version.class,
    subcommands = {
      DemoCommand.class,
      ImsLabCommand.class,
      InitCommand.class,
      UserCommand.class,
      GroupCommand.class,
      OperatorCommand.class,
      KeysCommand.class,
      ServeCommand.class,
      CtlCommand.class,
      ClusterCommand.class,
      CheckCommand.class,
      DoctorCommand.class,
      TokenCommand.class,
      ClientCommand.class,
      DecodeCommand.class,
      Main.Completion.class
    })
public final class Main {
  private Main() {}

  public static void main(String[] arguments) {
    if (arguments.length > 0
        && !arguments[0].equals("serve")
        && System.getenv("MCVIDEO_LOG") == null) {
      System.setProperty("MCVIDEO_LOG", "ERROR");
    }
    var out = new PrintWriter(System.out, true, UTF_8);
    int status = run(out, new PrintWriter(System.err, true, UTF_8), arguments);
    out.flush();
    flushLog();
    System.exit(status);
  }

  public static int run(PrintWriter out, PrintWriter err, String... arguments) {
    return new CommandLine(new Main())
        .setOut(out)
        .setErr(err)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setExpandAtFiles(false)
        .setExecutionExceptionHandler(
            (failure, command, parsed) -> {
              if (!(failure instanceof IOException)) {
                throw failure;
              }
              err.println(
                  "mcvideo: "
                      + (failure instanceof NoSuchFileException
                          ? "no such file: "
                          : failure instanceof AccessDeniedException ? "permission denied: " : "")
                      + failure.getMessage());
              return 1;
            })
        .execute(arguments);
  }

  static void flushLog() {
    if (LoggerFactory.getILoggerFactory() instanceof ch.qos.logback.classic.LoggerContext log) {
      log.stop();
    }
  }

  @Command(name = "completion", description = "Prints the completion script for bash and zsh.")
  static final class Completion implements Runnable {
    @Spec CommandSpec spec;

    @Override
    public void run() {
      spec.commandLine()
          .getOut()
          .print(picocli.AutoComplete.bash("mcvideo", spec.root().commandLine()));
    }
  }

  /** Reads the version from the jar's manifest. */
  static final class Version implements CommandLine.IVersionProvider {
    @Override
    public String[] getVersion() {
      return new String[] {"mcvideo " + Main.class.getPackage().getImplementationVersion()};
    }
  }
}
