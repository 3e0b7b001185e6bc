package org.mcvideo.cli.lab.ims;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/** One Kamailio with its worker processes, which logs to a file. */
final class Kamailio implements AutoCloseable {
  private final Path log;
  private final Process process;

  Kamailio(Path config, Path log, Map<String, Object> defines) throws IOException {
    this.log = log;
    List<String> command = new ArrayList<>();
    command.addAll(List.of(program().orElseThrow().toString(), "-DD", "-E", "-m", "64"));
    command.addAll(List.of("-Y", log.toAbsolutePath().resolveSibling("").toString()));
    command.addAll(List.of("-f", config.toAbsolutePath().toString()));
    defines.forEach((name, value) -> command.addAll(List.of("-A", name + "=" + value)));
    process =
        new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile()).start();
  }

  static String quoted(Object value) {
    return "\"" + value + "\"";
  }

  static Optional<Path> program() {
    return Stream.of((Objects.toString(System.getenv("PATH"), "") + ":/usr/sbin").split(":", -1))
        .map(folder -> Path.of(folder, "kamailio"))
        .filter(Files::isExecutable)
        .findFirst();
  }

  /** Looks beside the program: in lib, lib64 and Debian's lib/ARCHITECTURE. */
  static boolean hasModule(String name) {
    return program().stream()
        .map(program -> program.toAbsolutePath().resolveSibling("../lib").normalize())
        .flatMap(
            lib ->
                Stream.concat(
                    Stream.of(lib, lib.resolveSibling("lib64")),
                    Stream.ofNullable(lib.toFile().listFiles())
                        .flatMap(Stream::of)
                        .map(File::toPath)))
        .anyMatch(lib -> Files.exists(lib.resolve("kamailio/modules/" + name + ".so")));
  }

  String log() throws IOException {
    return Files.readString(log, ISO_8859_1);
  }

  void requireAlive() throws IOException {
    if (!process.isAlive()) {
      throw new IOException("Kamailio has ended. " + log.getFileName() + " says:\n" + log());
    }
  }

  /** SIGKILL, since it keeps nothing that needs an orderly stop. */
  @Override
  public void close() {
    List<ProcessHandle> workers = process.descendants().toList();
    process.destroyForcibly().onExit().join();
    workers.forEach(ProcessHandle::destroyForcibly);
    // An orphan that nobody collects counts as alive for ever, but has no command.
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(10);
    while (workers.stream().anyMatch(worker -> worker.info().command().isPresent())
        && System.nanoTime() - deadline < 0) {
      LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(5));
    }
  }
}
