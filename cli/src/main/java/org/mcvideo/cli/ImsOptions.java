package org.mcvideo.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.mcvideo.client.ClientSettings;
import org.mcvideo.client.ImsIdentity;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** The client's options for registering with an IMS core. */
final class ImsOptions {
  @Spec(Spec.Target.MIXEE)
  CommandSpec spec;

  @Option(
      names = "--password-file",
      paramLabel = "FILE",
      description = "Register with an IMS core at --server, with this digest password.")
  Optional<Path> passwordFile = Optional.empty();

  @Option(
      names = "--private-identity",
      paramLabel = "USER@DOMAIN",
      description = "The subscriber's IMS private identity (default: register the MCVideo ID).")
  Optional<String> privateIdentity = Optional.empty();

  @Option(
      names = "--public-identity",
      paramLabel = "URI",
      description = "The identity to register (default: sip: and the private identity).")
  Optional<String> publicIdentity = Optional.empty();

  @Option(
      names = "--preferred-identity",
      paramLabel = "URI",
      description = "The identity to call with (default: the first that the core associates).")
  Optional<String> preferred = Optional.empty();

  Optional<String> password() throws IOException {
    return passwordFile.isPresent()
        ? Optional.of(Files.readString(passwordFile.get()).strip())
        : Optional.empty();
  }

  ClientSettings addTo(ClientSettings settings) {
    if (privateIdentity.isEmpty()) {
      if (publicIdentity.isPresent() || preferred.isPresent()) {
        throw misuse("--public-identity and --preferred-identity need --private-identity");
      }
      return settings;
    }
    String password =
        settings.password().orElseThrow(() -> misuse("--private-identity needs --password-file"));
    try {
      return settings.withIms(
          publicIdentity.isPresent()
              ? new ImsIdentity(privateIdentity.get(), publicIdentity.get(), preferred)
              : ImsIdentity.derivedFrom(privateIdentity.get(), preferred),
          password);
    } catch (IllegalArgumentException e) {
      throw misuse(String.valueOf(e.getMessage()));
    }
  }

  private ParameterException misuse(String text) {
    return new ParameterException(spec.commandLine(), text);
  }
}
