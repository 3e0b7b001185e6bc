package org.mcvideo.server.config;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.xml.body.Uris;
import org.mcvideo.xml.config.GroupDocument;
import org.mcvideo.xml.config.GroupReader;
import org.mcvideo.xml.config.Problems;
import org.mcvideo.xml.config.Right;
import org.mcvideo.xml.config.ServiceConfiguration;
import org.mcvideo.xml.config.ServiceConfigurationReader;
import org.mcvideo.xml.config.UserProfile;
import org.mcvideo.xml.config.UserProfileReader;

/**
 * Everything in a configuration folder. Users are by MCVideo ID and groups by group ID.
 *
 * @param written server.xml without what the command line overrides
 */
public record Configuration(
    Path folder,
    ServerSettings written,
    ServerSettings server,
    ServiceConfiguration service,
    Map<String, UserProfile> users,
    Map<String, GroupDocument> groups,
    Spellings spellings) {
  public Configuration(
      Path folder,
      ServerSettings written,
      ServerSettings server,
      ServiceConfiguration service,
      Map<String, UserProfile> users,
      Map<String, GroupDocument> groups) {
    this(
        folder,
        written,
        server,
        service,
        users,
        groups,
        new Spellings(users.keySet(), groups.keySet()));
  }

  /** Empty if {@code problems} got an error. */
  public static Optional<Configuration> load(Path folder, Problems problems) {
    var spellings = new Spellings();
    Optional<Configuration> config = read(folder, problems, spellings, spellings::note);
    if (config.isEmpty() || !spellings.isMixed()) {
      return config;
    }
    spellings.prefer(config.get().users().keySet());
    spellings.prefer(config.get().groups().keySet());
    return read(folder, problems, spellings, spellings::of);
  }

  private static Optional<Configuration> read(
      Path folder, Problems problems, Spellings spellings, UnaryOperator<String> identity) {
    if (!Files.isDirectory(folder)) {
      problems.error(folder, 0, "the configuration folder does not exist");
      return Optional.empty();
    }
    Optional<ServerSettings> server = ServerSettingsReader.read(folder, problems);
    boolean keyed = server.map(settings -> settings.security().isPresent()).orElse(true);
    Optional<ServiceConfiguration> service =
        ServiceConfigurationReader.read(folder.resolve("service.xml"), keyed, problems);
    Map<String, UserProfile> users = new HashMap<>();
    Map<String, GroupDocument> groups = new HashMap<>();
    Map<String, String> positions = new HashMap<>();
    for (Path file : documents(folder.resolve("users"), problems)) {
      UserProfileReader.read(
          file,
          identity,
          problems,
          (profile, node) -> {
            UserProfile other = users.get(profile.id());
            if (other == null || (profile.preselected() && !other.preselected())) {
              users.put(profile.id(), profile);
              positions.put(profile.id(), node.position());
            } else if (profile.preselected() == other.preselected() && !profile.id().isEmpty()) {
              node.error(
                  profile.id()
                      + " also has a profile at "
                      + positions.get(profile.id())
                      + "; mark one with <Pre-selected-indication/>");
            }
          });
    }
    for (Path file : documents(folder.resolve("groups"), problems)) {
      GroupReader.read(
          file,
          identity,
          keyed,
          problems,
          (group, node) -> {
            String earlier = positions.putIfAbsent(group.id(), node.position());
            if (earlier != null) {
              node.error(group.id() + " is already defined at " + earlier);
            }
            groups.put(group.id(), group);
          });
    }
    if (problems.hasErrors()) {
      return Optional.empty();
    }
    server.orElseThrow().systems().stream()
        .filter(
            system -> system.spk().isEmpty() && service.orElseThrow().protection().betweenServers())
        .forEach(
            system ->
                problems.warning(
                    folder.resolve("server.xml"),
                    0,
                    "service.xml does not switch <protection-between-mcvideo-servers> off, and the"
                        + " system \""
                        + system.name()
                        + "\" has no <spk>, so it is refused"));
    return Optional.of(
        new Configuration(
            folder,
            server.orElseThrow(),
            server.orElseThrow(),
            service.orElseThrow(),
            Collections.unmodifiableMap(users),
            Collections.unmodifiableMap(groups),
            spellings));
  }

  /** Hidden files and editors' backups are not documents. */
  public static List<Path> documents(Path folder, Problems problems) {
    if (!Files.isDirectory(folder)) {
      return List.of();
    }
    try (Stream<Path> files = Files.list(folder)) {
      return files
          .filter(file -> file.getFileName().toString().matches("(?i)[^.#~].*\\.xml"))
          .sorted()
          .toList();
    } catch (IOException e) {
      problems.error(folder, 0, "cannot list the folder: " + e);
      return List.of();
    }
  }

  public Configuration with(ServerSettings settings) {
    return new Configuration(folder, written, settings, service, users, groups, spellings);
  }

  public Configuration withGroups(Map<String, GroupDocument> others) {
    return new Configuration(
        folder, written, server, service, users, Collections.unmodifiableMap(others), spellings);
  }

  /**
   * The one form under which this server knows an MCVideo ID or a group ID, however it is spelt.
   */
  public String identity(String uri) {
    if (users.containsKey(uri) || groups.containsKey(uri)) {
      return uri;
    }
    // An operator's temporary group is in no document.
    String key = Identity.key(uri);
    return groups.containsKey(key) ? key : spellings.of(uri);
  }

  /** A user's profile, unless it is disabled. */
  public Optional<UserProfile> user(String id) {
    return Optional.ofNullable(users.get(id)).filter(UserProfile::enabled);
  }

  public boolean may(String user, Right right) {
    return user(user).filter(profile -> profile.may(right)).isPresent();
  }

  public Optional<GroupDocument> group(String id) {
    return Optional.ofNullable(groups.get(id));
  }

  /** The Resource-Priority value for a call in this state. */
  public String resourcePriority(Urgency urgency) {
    return switch (urgency) {
      case NORMAL -> service.normalPriority();
      case IMMINENT_PERIL -> service.imminentPerilPriority();
      case EMERGENCY -> service.emergencyPriority();
    };
  }

  /** A URI as it is; a bare name in the service's domain. Empty if the text is neither. */
  public Optional<String> uri(String name) {
    return Optional.of(
            name.contains(":")
                ? name
                : "sip:" + name + (name.contains("@") ? "" : "@" + service.domain()))
        .filter(uri -> !name.isEmpty() && Uris.isUri(uri))
        .map(this::identity);
  }

  public static Optional<ServerSettings> serverSettings(Path folder, Problems problems) {
    return ServerSettingsReader.read(folder, problems);
  }
}
