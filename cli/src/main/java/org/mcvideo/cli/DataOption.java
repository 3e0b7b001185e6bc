package org.mcvideo.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import org.mcvideo.server.auth.LabKey;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import picocli.CommandLine;
import picocli.CommandLine.Option;

/** The --data option. */
final class DataOption {
  @Option(
      names = "--data",
      scope = CommandLine.ScopeType.INHERIT,
      paramLabel = "DIR",
      description = "Folder for what the server keeps (default: MCVIDEO_DATA, or data/).")
  Path folder =
      Optional.ofNullable(System.getenv("MCVIDEO_DATA"))
          .map(Path::of)
          .orElse(ConfigOption.HOME.resolve("data"));

  Path clientKeys() {
    return folder.resolve("client-keys");
  }

  String labToken(Configuration config, String user, Duration lifetime) throws IOException {
    ServerSettings.Tokens tokens =
        config
            .server()
            .tokens()
            .filter(ServerSettings.Tokens::usesLabKey)
            .orElseThrow(
                () ->
                    new IOException(
                        "server.xml does not use <lab-key/>, so tokens come from your identity"
                            + " management server; log in there with --login"));
    return LabKey.open(folder).token(tokens, user, Instant.now(), lifetime);
  }
}
