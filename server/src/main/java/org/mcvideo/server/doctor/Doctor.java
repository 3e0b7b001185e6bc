package org.mcvideo.server.doctor;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.mcvideo.security.ProtectionException;
import org.mcvideo.security.Vault;
import org.mcvideo.server.auth.IssuerCheck;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.keys.KeyMaterial;
import org.mcvideo.xml.config.Problems;

/** Runs the checks side by side, and reports their findings in a fixed order. */
public final class Doctor {
  /** What a check may take beyond its own time-outs, as DNS and the issuer have theirs. */
  private static final Duration GRACE = Duration.ofSeconds(30);

  /** No check waits for more answers than this in a row. */
  private static final int STEPS = 4;

  private record Check(String subject, Future<List<Finding>> findings) {}

  private final Path data;
  private final Duration patience;
  private final Instant now;
  private final Consumer<Finding> report;
  private final List<Check> checks = new ArrayList<>();
  private final ExecutorService threads =
      Executors.newCachedThreadPool(new DefaultThreadFactory("doctor", true));

  private Doctor(Path data, Duration patience, Instant now, Consumer<Finding> report) {
    this.data = data;
    this.patience = patience;
    this.now = now;
    this.report = report;
  }

  /**
   * Returns when every finding is reported.
   *
   * @param overrides what the command line changes in the settings
   * @param patience how long to wait for each answer
   */
  public static void examine(
      Path config,
      Path data,
      UnaryOperator<ServerSettings> overrides,
      Duration patience,
      Instant now,
      Consumer<Finding> report)
      throws InterruptedException {
    var doctor = new Doctor(data, patience, now, report);
    try {
      doctor.examine(config, overrides);
    } finally {
      doctor.threads.shutdownNow();
    }
  }

  private void examine(Path folder, UnaryOperator<ServerSettings> overrides)
      throws InterruptedException {
    var problems = new Problems();
    Optional<Configuration> loaded = Configuration.load(folder, problems);
    findings("configuration", problems).forEach(report);
    report.accept(
        loaded
            .map(
                config ->
                    Finding.ok(
                        "configuration",
                        config.users().size() + " users, " + config.groups().size() + " groups"))
            .orElse(
                Finding.warning(
                    "configuration",
                    "addresses, next hops, the issuer and the database were not tried",
                    "Mend the errors above, and run doctor again.")));
    var certificates = new Certificates(folder, now);
    start("certificates", certificates::check);
    start("data folder", () -> DataFolder.check(data));
    if (loaded.isEmpty()) {
      finish();
      return;
    }
    Configuration config = loaded.get().with(overrides.apply(loaded.get().server()));
    try (var sip = new SipProbe(config.server(), patience)) {
      startAll(config, certificates, sip);
      finish();
    }
  }

  private void startAll(Configuration config, Certificates certificates, SipProbe sip) {
    ServerSettings settings = config.server();
    var ports = new ListenPorts(settings, data, certificates, sip, patience);
    var hops = new Hops(settings, certificates, sip, threads, patience);
    start(
        "database",
        () ->
            List.of(
                settings
                    .cluster()
                    .map(cluster -> Databases.postgres(cluster.database(), patience))
                    .orElseGet(() -> Databases.sqlite(data, patience))));
    start("keys", () -> keys(config));
    start("listen addresses", ports::check);
    start("media", () -> Addresses.check(settings, ports.isServerRunning()));
    settings
        .sip()
        .dnsServer()
        .ifPresent(dns -> start("DNS server", () -> List.of(UdpServices.dns(dns, patience))));
    start("next hops and peers", hops::check);
    settings
        .operation()
        .hep()
        .ifPresent(hep -> start("HEP collector", () -> List.of(UdpServices.hep(hep.collector()))));
    settings.tokens().ifPresent(tokens -> start("issuer", () -> issuer(tokens)));
  }

  private void start(String subject, Callable<List<Finding>> check) {
    checks.add(new Check(subject, threads.submit(check)));
  }

  private void finish() throws InterruptedException {
    Duration limit = patience.multipliedBy(STEPS).plus(GRACE);
    long deadline = System.nanoTime() + limit.toNanos();
    for (Check check : checks) {
      try {
        check.findings().get(deadline - System.nanoTime(), TimeUnit.NANOSECONDS).forEach(report);
      } catch (TimeoutException e) {
        report.accept(
            Finding.error(
                check.subject(),
                "no result after " + limit.toSeconds() + " s",
                "Look for a resolver or a file system that hangs."));
      } catch (ExecutionException e) {
        report.accept(
            Finding.error(
                check.subject(),
                "could not be tried: " + e.getCause(),
                "Run doctor as the user of the server, on its host."));
      }
    }
  }

  private static List<Finding> findings(String subject, Problems problems) {
    return problems.all().stream()
        .map(
            problem ->
                new Finding(
                    problem.error() ? Finding.Level.ERROR : Finding.Level.WARNING,
                    subject,
                    problem.file()
                        + (problem.line() > 0 ? ":" + problem.line() : "")
                        + ": "
                        + problem.cause(),
                    problem.cause().contains("is not the key of")
                        ? "Install the key with which this certificate was requested, or the"
                            + " certificate that was issued for this key."
                        : "Change that file; \"mcvideo check\" then validates it."))
        .toList();
  }

  private List<Finding> keys(Configuration config) {
    var problems = new Problems();
    KeyMaterial keys = KeyMaterial.load(config, now, problems);
    List<Finding> found = new ArrayList<>(findings("keys", problems));
    Optional<Path> storageKey =
        config.server().security().map(own -> own.storageKey().orElse(data.resolve("storage.key")));
    try {
      if (keys.ring().isPresent()) {
        keys.ring().get().checkDecryptKeys();
      }
      // Opening a key that does not exist would make it.
      if (storageKey.filter(Files::exists).isPresent()) {
        Vault.at(storageKey.get());
      } else if (storageKey.isPresent() && config.server().cluster().isPresent()) {
        found.add(
            Finding.warning(
                "keys",
                storageKey.get() + " does not exist, so this node would make a key of its own",
                "Unless this is the first node, copy the file from another."));
      }
    } catch (IOException | ProtectionException e) {
      found.add(
          Finding.error(
              "keys",
              String.valueOf(e.getMessage()),
              "Put the right file back, readable by the server's user alone."));
    }
    if (found.isEmpty() && (keys.ring().isPresent() || !keys.spks().isEmpty())) {
      found.add(Finding.ok("keys", "the keys for protected calls can be used"));
    }
    return found;
  }

  private List<Finding> issuer(ServerSettings.Tokens tokens) {
    return IssuerCheck.run(tokens, data, now).stream()
        .map(
            finding ->
                new Finding(
                    Finding.Level.valueOf(finding.level().name()),
                    "issuer " + tokens.issuer(),
                    finding.text(),
                    finding.remedy()))
        .toList();
  }
}
