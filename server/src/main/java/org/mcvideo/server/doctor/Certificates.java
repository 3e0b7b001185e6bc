package org.mcvideo.server.doctor;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.mcvideo.xml.config.Problems;
import org.mcvideo.xml.config.XmlFile;
import org.mcvideo.xml.config.XmlNode;

/**
 * The certificate files that server.xml names. Whether a key matches its certificate is a problem
 * of the configuration, which the server checks as it loads them.
 */
final class Certificates {
  private static final String NAMESPACE = "urn:mcvideo:server:1.0";
  private static final Duration NOTICE = Duration.ofDays(14);
  private static final Pattern PEM =
      Pattern.compile("-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----");

  /** What a certificate is for, and where server.xml names it. */
  enum Use {
    SIP("SIP", "sip/tls", "certificate"),
    HTTP("HTTP", "http/tls", "certificate"),
    CLUSTER("cluster", "cluster", "key");

    private final String label;
    private final String element;
    private final String attribute;

    Use(String label, String element, String attribute) {
      this.label = label;
      this.element = element;
      this.attribute = attribute;
    }
  }

  private final Path folder;
  private final Instant now;
  private final Optional<XmlNode> root;

  /** The settings keep no file names, and do not exist if a file is bad; so this reads the XML. */
  Certificates(Path folder, Instant now) {
    this.folder = folder;
    this.now = now;
    root = XmlFile.read(folder.resolve("server.xml"), NAMESPACE, "server", new Problems());
  }

  private Optional<Path> file(String element, String attribute) {
    return root.flatMap(node -> node.all(NAMESPACE, element).stream().findFirst())
        .flatMap(node -> node.attribute(attribute))
        .map(folder::resolve);
  }

  /** The certificate that the server would present. */
  Optional<X509Certificate> own(Use use) {
    return file(use.element, use.attribute).flatMap(file -> read(file).stream().findFirst());
  }

  boolean namesAuthoritiesForSip() {
    return file(Use.SIP.element, "trust").isPresent();
  }

  List<Finding> check() {
    List<Finding> found = new ArrayList<>();
    for (Use use : Use.values()) {
      file(use.element, use.attribute).ifPresent(file -> found.addAll(chain(use, file)));
    }
    file(Use.SIP.element, "trust").ifPresent(file -> found.addAll(authorities(file)));
    return found;
  }

  private List<Finding> chain(Use use, Path file) {
    String subject = use.label + " certificate " + file;
    List<X509Certificate> chain = read(file);
    if (chain.isEmpty()) {
      return List.of();
    }
    List<Finding> found = new ArrayList<>();
    chain.forEach(each -> validity(subject, each).ifPresent(found::add));
    X509Certificate own = chain.get(0);
    if (use != Use.CLUSTER && names(own).isEmpty()) {
      found.add(
          Finding.warning(
              subject,
              "it has no subject alternative name, so most clients refuse it",
              "Have it issued again, with the server's DNS name or address as subjectAltName."));
    }
    if (found.isEmpty()) {
      found.add(
          Finding.ok(subject, describe(own) + " expires on " + own.getNotAfter().toInstant()));
    }
    return found;
  }

  /** A bundle may keep old authorities beside their successors. */
  private List<Finding> authorities(Path file) {
    String subject = "SIP trust " + file;
    List<X509Certificate> all = read(file);
    List<Finding> found = all.stream().flatMap(each -> validity(subject, each).stream()).toList();
    if (found.isEmpty() && !all.isEmpty()) {
      return List.of(Finding.ok(subject, "no authority expires soon"));
    }
    if (found.stream().filter(each -> each.level() == Finding.Level.ERROR).count() == all.size()) {
      return found;
    }
    return found.stream()
        .map(each -> Finding.warning(subject, each.text(), "Replace or remove that authority."))
        .toList();
  }

  Optional<Finding> validity(String subject, X509Certificate certificate) {
    Instant start = certificate.getNotBefore().toInstant();
    Instant end = certificate.getNotAfter().toInstant();
    String renew = "Renew it, and reload the server that presents it.";
    String which = describe(certificate);
    if (now.isAfter(end)) {
      return Optional.of(Finding.error(subject, which + " expired on " + end, renew));
    }
    if (now.isBefore(start)) {
      return Optional.of(
          Finding.error(
              subject,
              which + " is not valid before " + start,
              "Check this host's clock, or use the earlier certificate until then."));
    }
    return Optional.of(Finding.warning(subject, which + " expires soon, on " + end, renew))
        .filter(soon -> now.plus(NOTICE).isAfter(end));
  }

  static String describe(X509Certificate certificate) {
    List<String> names = names(certificate);
    return "the certificate for "
        + (names.isEmpty() ? certificate.getSubjectX500Principal() : String.join(", ", names));
  }

  private static List<String> names(X509Certificate certificate) {
    try {
      Collection<List<?>> names = certificate.getSubjectAlternativeNames();
      return names == null
          ? List.of()
          : names.stream()
              .map(name -> name.get(1))
              .filter(String.class::isInstance)
              .map(String::valueOf)
              .toList();
    } catch (CertificateParsingException e) {
      return List.of();
    }
  }

  /** Empty for a file that cannot be read, which loading the configuration has reported. */
  private static List<X509Certificate> read(Path file) {
    List<X509Certificate> all = new ArrayList<>();
    try {
      for (Matcher pem = PEM.matcher(Files.readString(file, ISO_8859_1)); pem.find(); ) {
        all.add(
            (X509Certificate)
                CertificateFactory.getInstance("X.509")
                    .generateCertificate(
                        new ByteArrayInputStream(pem.group().getBytes(ISO_8859_1))));
      }
      return all;
    } catch (IOException | CertificateException e) {
      return List.of();
    }
  }
}
